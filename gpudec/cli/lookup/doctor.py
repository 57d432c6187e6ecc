import platform
import sys
from importlib import metadata
from typing import Annotated

import typer

from gpudec import BackendError, __version__, benchmark, decoding
from gpudec.cli.shared.output import print_facts

_REQUIRED = ("numpy", "scipy", "h5py", "matplotlib")
_EXTRAS = {"distributed": "cluster", "pandas": "pandas"}
_TIMED_CODE = "standard-tb-v6-m10"
_TIMED_SNRS_DB = (5.0, 7.0)  # the lists take half the time at the first, and hardly matter at the second
_SECONDS = 2.0


def doctor(
    check: Annotated[
        bool, typer.Option("--check", help="Also compare every CUDA kernel with the CPU, and time a sweep.")
    ] = False,
) -> None:
    """Say what gpudec finds on this machine, and which back end would run.

    With --check, the output is a report to paste, and the status is 1 unless every kernel agrees with the CPU.

    Examples:
      gpudec doctor
      gpudec doctor --check
    """
    lines = [
        ("gpudec", __version__),
        ("Python", f"{platform.python_version()} on {platform.system()} {platform.machine()}"),
        *((package, _version(package)) for package in (*_REQUIRED, *_EXTRAS)),
        *decoding.diagnose(),
    ]
    width = max(len(subject) for subject, _ in lines)
    print_facts(lines)
    sys.stdout.flush()
    if check:
        _check(width)


def _check(width: int) -> None:
    devices, all_agree = decoding.cuda_devices(), True
    if not devices:
        raise BackendError("There is no GPU to check; the report above says why.")
    for device in devices:
        subject, agrees = f"GPU {device}", True
        for compared, faults in decoding.check_gpu(device):
            print(f"{subject:<{width}}  {compared}: {'; '.join(faults) or 'equal to the CPU'}", flush=True)
            agrees &= not faults
        if agrees:
            _time(f"{subject:<{width}}", decoding.select_backend("cuda", device=device))
        all_agree &= agrees
    _time(f"{'CPU':<{width}}", decoding.select_backend("cpu"))
    if not all_agree:
        raise BackendError("A GPU and the CPU disagree; use the cpu back end, and report this output.")


def _time(subject: str, backend: decoding.Backend) -> None:
    with backend:
        for snr_db in _TIMED_SNRS_DB:
            rate = benchmark(_TIMED_CODE, snr_db, seconds=_SECONDS, backend=backend).frames_per_second
            print(f"{subject}  sweep of {_TIMED_CODE} at {snr_db:g} dB: {rate:,.0f} frames/s", flush=True)


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return f"not installed; pip install 'gpudec[{_EXTRAS[package]}]'" if package in _EXTRAS else "not installed"
