"""Runs that earlier releases stored give the answers that they gave then.

Release 6dcc453 trained those in format_2_inputs, and b1e3ef7 those in format_3. Between them they
have every kind of input, output map, body and fit. Each has a tiny network and a few steps, as its
config.yaml says, so none is accurate. The weights on bumps and parameters started as large as the
others, so that a wrong input shows, and format 3's tables of the start were made on coarse grids,
so that they are small. Runs whose references are dear were stopped after their last step, before
they were scored. Those named `interrupted` were stopped in the middle of a later window.

A run's answers.json holds what its own release's `wepinns.load` gave at 30 or 40 seeded points,
spread evenly over the windows. The few points at which rounding alone moves a value by 7e-7 were
left out. Never write these files again with a later release.
"""

import json
import multiprocessing
import shutil
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import wepinns
from tests.helpers import checkpoint, metrics, train
from tests.results.stored_answers import answers_of
from wepinns.cli import main
from wepinns.results.folder import FORMAT

HERE = Path(__file__).parent
RUNS = sorted(path.parent for path in HERE.glob("format_*/**/config.yaml"))
TOLERANCE = 2e-5
"""Of each variable's size. Their releases rounded to single precision, and today's does not."""


@pytest.fixture(scope="module")
def in_a_new_process():
    """Each call gets a process that has imported what `wepinns.load` does, and nothing else."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["wepinns.results.solution"])
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        yield lambda *call: pool.submit(*call).result()


@pytest.mark.parametrize("folder", RUNS, ids=lambda folder: folder.relative_to(HERE).as_posix())
def test_a_stored_run_gives_the_answers_that_its_release_gave(folder, in_a_new_process):
    stored = json.loads((folder / "answers.json").read_text())
    found = in_a_new_process(answers_of, folder, stored)
    for name, values in stored["values"].items():
        allowed = TOLERANCE * np.abs(values).max()
        np.testing.assert_allclose(found[name], values, rtol=0, atol=allowed, err_msg=name)
    for name, value in stored.get("fitted", {}).items():
        assert found[name] == value
    for name, function in stored.get("functions", {}).items():
        np.testing.assert_allclose(found[name], [function["values"], *function["band"]], 1e-9)


def test_an_unfinished_run_of_format_3_resumes_and_keeps_its_finished_windows():
    stored = HERE / "format_3" / "marching_interrupted"
    shutil.copytree(stored, "run")
    assert main(["resume=run"]) == 0
    assert metrics("run")["status"] == "finished"
    kept = Path("run/checkpoints/last.format_3").read_bytes()
    assert kept == (stored / "checkpoints/last.ckpt").read_bytes()
    x, t = np.linspace(0, 1, 50), checkpoint(stored)["windows"][-2]["end"]
    np.testing.assert_array_equal(*(wepinns.load(run)(x, t)["rho"] for run in (stored, "run")))


@pytest.mark.parametrize(
    "name", ["pulses", *(pytest.param(n, marks=pytest.mark.slow) for n in ("held", "search"))]
)
def test_an_unfinished_run_resumes_with_a_notice_and_keeps_its_finished_windows(name, capsys):
    stored = HERE / "format_2_inputs" / f"{name}_interrupted"
    shutil.copytree(stored, "run")
    assert main(["resume=run"]) == 0
    assert "from an earlier release" in capsys.readouterr().err
    assert (checkpoint("run")["format"], metrics("run")["status"]) == (FORMAT, "finished")
    if name != "search":  # Its next round trains new networks.
        x, t = np.linspace(0, 1, 50), checkpoint(stored)["windows"][-2]["end"]
        for before, after in zip(
            *(wepinns.load(r)(x, t).values() for r in (stored, "run")), strict=True
        ):
            np.testing.assert_array_equal(before, after)


def test_loading_a_run_of_today_surveys_no_window(monkeypatch):
    settings = "problem=bump windows=2 steps=2 network.ansatz=held reference.cells=20 report=false"
    x, t = np.linspace(0, 25, 50), [[1.0], [3.0]]
    before = wepinns.load(train("run", *settings.split(), "logger=csv"))(x, t)["h"]
    for survey in (
        "networks.architecture.Architecture.network",
        "networks.trajectory.FinalState.__call__",
        "windows.scales._Sizes",
        "windows.window.coefficient_table",
        "stored.windows",
    ):
        monkeypatch.setattr(f"wepinns.{survey}", None)
    monkeypatch.setattr("wepinns.windows.window._LEAST_SPEED", 100)
    np.testing.assert_array_equal(wepinns.load("run")(x, t)["h"], before)
