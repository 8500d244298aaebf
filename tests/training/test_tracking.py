import socket
from pathlib import Path

import pytest
import wandb

from tests.helpers import TINY, metrics, spawn, train
from tests.training.wandb_files import offline_runs
from wepinns.reports.dashboard import dashboard
from wepinns.reports.run_tables import flatten
from wepinns.training import tracking


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    """Two jobs that finish, and two that diverge."""
    root = tmp_path_factory.mktemp("sweep")
    swept = ["-m", "optimizer.lr=0.01,1e9", "quad=3,5", f"hydra.sweep.dir={root}"]
    output = spawn("problem=burgers_shock", "steps=6", *swept).communicate()[0]
    return root, output, {run.of("run")[0].display_name: run for run in offline_runs(root)}


def names_in(panel):
    for field in ("x", "y", "metrics", "groupby", "media_keys"):
        named = getattr(panel, field, None) or []
        yield from (getattr(n, "name", n) for n in (named if isinstance(named, list) else [named]))


def test_a_sweep_leaves_separate_complete_runs_with_every_key_of_the_dashboard(sweep):
    root, output, runs = sweep
    assert f"wandb sync {root}/wandb/offline-run-*" in output
    assert len({run.of("run")[0].run_id for run in runs.values()}) == 4
    assert len({run.of("run")[0].run_group for run in runs.values()}) == 1
    assert sorted(run.of("exit")[0].exit_code for run in runs.values()) == [0, 0, 1, 1]

    panels = [panel for section in dashboard("someone").sections for panel in section.panels]
    wanted = {name for panel in panels for name in names_in(panel)}
    assert len(wanted) > 10
    for job, quad in enumerate((3, 5)):
        run = runs[f"optimizer.lr=0.01 quad={quad}"]
        *steps, results = run.rows
        assert run.config["quad"] == quad
        assert [row["step"] for row in steps] == [1, 2, 3, 4, 5, 6]
        assert results["final/l1"] == metrics(root / str(job))["errors"]["u"]["l1"]
        assert wanted | {"error_table"} <= {*steps[0], *results, *flatten(run.config)}
        (model,) = (artifact for artifact in run.of("artifact") if artifact.type == "model")
        assert "checkpoints/last.ckpt" in [entry.path for entry in model.manifest.contents]


def test_a_wandb_failure_never_ends_a_training(monkeypatch, caplog):
    def refuse(**_):
        raise wandb.errors.CommError("refused")

    monkeypatch.setattr(wandb, "init", refuse)
    assert metrics(train("run", *TINY, "logger=wandb", "steps=2"))["status"] == "finished"
    assert "W&B could not start" in caplog.text


def test_a_run_is_online_only_with_a_key_and_a_server_that_answers(monkeypatch):
    for name in ("WANDB_MODE", "WANDB_API_KEY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("NETRC", "netrc")
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        host = f"127.0.0.1:{server.getsockname()[1]}"
        monkeypatch.setenv("WANDB_BASE_URL", f"http://{host}")
        Path("netrc").write_text(f"machine {host} login user password key")
        assert tracking._automatic_mode() == "offline"
        server.listen()
        assert tracking._automatic_mode() == "online"
        Path("netrc").unlink()
        assert tracking._automatic_mode() == "offline"
