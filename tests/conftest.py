import os
import tempfile

# Before anything reads them: no test may reach a host or the user's own files.
_HOME = tempfile.TemporaryDirectory(prefix="wepinns-tests-")
os.environ.update(WANDB_MODE="offline", WANDB_ERROR_REPORTING="false", OMP_NUM_THREADS="1")
for _name in ("WANDB_CACHE_DIR", "WANDB_CONFIG_DIR", "WANDB_DATA_DIR"):
    os.environ[_name] = _HOME.name
if "PYTEST_XDIST_WORKER" not in os.environ:  # Workers inherit it, and so share their references.
    os.environ["WEPINNS_CACHE"] = _HOME.name

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

from wepinns.startup import importing  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    with importing():
        return (yield)


def pytest_unconfigure():
    _HOME.cleanup()
