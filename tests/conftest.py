import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from gpudec.decoding import cuda_device_count, diagnose

SIGNALS = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL, signal.SIGHUP: signal.SIG_DFL}

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of outside data beside the checkout. Tests that need it skip without it."""
    folder = Path(__file__).parents[2] / "shared" / "reference"
    if not folder.is_dir():
        pytest.skip("../shared/reference is absent")
    return folder


def pytest_collection_modifyitems(items):
    """The sanitizer build takes minutes, so it starts first and the other tests run beside it."""
    items.sort(key=lambda item: item.path.name != "test_builds.py")


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    reset_signals()
    if item.get_closest_marker("gpu") and not cuda_device_count():
        findings = "\n".join(f"{label}: {text}" for label, text in diagnose())
        pytest.fail(f"This test needs a CUDA device.\n{findings}", pytrace=False)


def reset_signals():
    """A script's `&` ignores SIGINT and nohup ignores SIGHUP. Tests and their children would inherit that."""
    for number, handler in SIGNALS.items():
        signal.signal(number, handler)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)
