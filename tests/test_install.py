"""The package, installed outside the checkout. It borrows this environment's dependencies."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
import xarray

from tests.helpers import ROOT, TINY, metrics, train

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
    assert list(Path("env").glob("lib/*/site-packages/wepinns/py.typed"))
    installed("wepinns", "problem=sod", "steps=20", "hydra.run.dir=sod")
    installed("wepinns-report", "sod")
    Path("mine/problem").mkdir(parents=True)
    shutil.copy(ROOT / "conf/problem/lax.yaml", "mine/problem/my_tube.yaml")
    installed("wepinns", "--config-dir", "mine", "problem=my_tube", "steps=2", "hydra.run.dir=tube")
    assert metrics("sod")["status"] == metrics("tube")["status"] == "finished"


READ_WITH_VTK = """
import json, sys
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline
from vtkmodules.vtkIONetCDF import vtkNetCDFCFReader

reader = vtkNetCDFCFReader()
reader.SetFileName(sys.argv[1])
reader.UpdateInformation()
times = reader.GetOutputInformation(0).Get(Pipeline.TIME_STEPS())
reader.UpdateTimeStep(times[-1])
grid = reader.GetOutputDataObject(0)
print(json.dumps([times, grid.GetBounds(), grid.GetPointData().GetArray("u").GetRange()]))
"""


def test_paraviews_reader_opens_every_dimension_with_its_times():
    """VTK takes 600 MB, so it is no dependency of the other tests."""
    call(sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", "vtk", "vtk")
    for problem in ("burgers_shock", "burgers_oblique", "burgers_oblique_3d"):
        path = train(problem, *TINY, f"problem={problem}", "steps=2") / "solution.nc"
        environment = os.environ | {"PYTHONPATH": "vtk"}
        read = call(sys.executable, "-c", READ_WITH_VTK, path, env=environment)
        (times, bounds, values), fields = json.loads(read), xarray.load_dataset(path)
        ends = [fields[axis].values[[0, -1]] if axis in fields.dims else [0, 0] for axis in "xyz"]
        assert times == fields.t.values.tolist()
        assert bounds == pytest.approx([end for pair in ends for end in pair])
        assert values == [fields.u[-1].min(), fields.u[-1].max()]
