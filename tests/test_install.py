"""The package, installed outside the checkout. It borrows this environment's dependencies."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.helpers import ROOT, metrics

pytestmark = pytest.mark.install


def call(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def wheel():
    tracked = call("git", "-C", ROOT, "ls-files", "-z").strip("\0").split("\0")
    for name in tracked:
        Path("source", name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, Path("source", name))
    call(sys.executable, "-m", "build", "--outdir", "dist", "source")
    return next(Path("dist").glob("*.whl"))


@pytest.mark.parametrize("source", [wheel, lambda: f"git+{ROOT.as_uri()}"], ids=["wheel", "git"])
def test_the_installed_command_solves_a_built_in_and_a_users_problem(source):
    call(sys.executable, "-m", "venv", "env")
    call("env/bin/pip", "install", "--quiet", "--no-deps", source())
    environment = os.environ | {"PYTHONPATH": sysconfig.get_path("purelib")}

    def installed(command, *arguments):
        return call(f"env/bin/{command}", *arguments, env=environment)

    assert str(Path("env").resolve()) in installed("python", "-c", "import wepinns as w; print(w)")
    installed("wepinns", "problem=sod", "steps=20", "hydra.run.dir=sod")
    installed("wepinns-report", "sod")
    Path("mine/problem").mkdir(parents=True)
    shutil.copy(ROOT / "conf/problem/lax.yaml", "mine/problem/my_tube.yaml")
    installed("wepinns", "--config-dir", "mine", "problem=my_tube", "steps=2", "hydra.run.dir=tube")
    assert metrics("sod")["status"] == metrics("tube")["status"] == "finished"
