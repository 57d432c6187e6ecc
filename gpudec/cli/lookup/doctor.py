import platform
from importlib import metadata

from gpudec import __version__, decoding

_REQUIRED = ("numpy", "scipy", "h5py", "matplotlib")
_EXTRAS = {"distributed": "cluster", "pandas": "pandas"}


def doctor() -> None:
    """Say what gpudec finds on this machine, and which back end would run.

    Example:
      gpudec doctor
    """
    lines = [
        ("gpudec", __version__),
        ("Python", f"{platform.python_version()} on {platform.system()} {platform.machine()}"),
        *((package, _version(package)) for package in (*_REQUIRED, *_EXTRAS)),
        *decoding.diagnose(),
    ]
    width = max(len(subject) for subject, _ in lines)
    for subject, finding in lines:
        print(f"{subject:<{width}}  {finding}")


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return f"not installed; pip install 'gpudec[{_EXTRAS[package]}]'" if package in _EXTRAS else "not installed"
