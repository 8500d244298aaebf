import re
import shutil
import threading
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from unittest.mock import Mock
from zipfile import ZipFile

import pytest
import wandb
from click.testing import CliRunner
from wandb.cli.cli import cli

from tests.helpers import ROOT, TINY, metrics, train
from tests.training.wandb_files import offline_runs
from tests.training.wandb_server import Server
from wepinns import load
from wepinns.cli import main
from wepinns.reports.dashboard import dashboard
from wepinns.reports.sweep import Sweep
from wepinns.results.folder import RunFolder, find_runs
from wepinns.settings import flatten
from wepinns.training.tracking import WandB, _figures

TRACKER = WandB(project=None, entity=None, mode="auto", tags=["ours"])
PANELS = [panel for section in dashboard("someone").sections for panel in section.panels]


@pytest.fixture
def server(monkeypatch):
    """The only server that W&B knows of, with a home folder in which nobody is logged in."""
    wandb.teardown()
    with Server() as server:
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        for name in ("WANDB_MODE", "WANDB_API_KEY", "WANDB_BASE_URL", "WANDB_DIR", "NETRC"):
            monkeypatch.delenv(name, raising=False)
        for name in ("HOME", "WANDB_CONFIG_DIR"):
            monkeypatch.setenv(name, str(Path.cwd()))
        Path("settings").write_text(f"[default]\nbase_url = {server.url}\n")
        yield server
        wandb.teardown()
        server.shutdown()


def log_in(server):
    Path("_netrc").write_text(f"machine {server.host} login user password {'k' * 40}")


def type_wandb(*arguments):
    result = CliRunner().invoke(cli, arguments)
    assert result.exit_code == 0, result.output
    wandb.teardown()


def track(tracker=TRACKER, stored="interrupted"):
    """Log one row of a stored run, and return what was left offline."""
    shutil.copytree(ROOT / "tests/results/format_2" / stored, "run")
    with tracker(RunFolder(Path("run"))) as listen:
        listen({"step": 1, "loss": 0.5})
    return written("run")


def written(folder):
    wandb.teardown()  # Its service may still be writing.
    return offline_runs(Path(folder))


def names_in(panel):
    for field in ("x", "y", "metrics", "groupby", "media_keys"):
        named = getattr(panel, field, None) or []
        yield from (getattr(n, "name", n) for n in (named if isinstance(named, list) else [named]))


def assert_fills_the_dashboard(run):
    *steps, results = run.rows
    wanted = {name for panel in PANELS for name in names_in(panel)}
    assert len(wanted) > 10
    assert wanted | {"error_table"} <= {*steps[0], *results, *flatten(run.config)}
    assert run.config["strategy"] in ("one_window", "self_similar", "marching")
    assert run.config["optimizer"]["name"] in ("soap", "gauss_newton")
    (terms,) = filter(None, (getattr(panel, "metric_regex", None) for panel in PANELS))
    assert any(re.search(terms, name) for name in steps[0])


def test_a_sweep_leaves_separate_complete_runs_that_sync_whole_after_a_move(
    server, capsys, monkeypatch
):
    monkeypatch.setenv("WANDB_BASE_URL", server.url)
    monkeypatch.setattr(Sweep, "write_report", Mock())
    swept = ["-m", "optimizer.lr=0.01,1e9", "hydra.sweep.dir=sweep"]
    assert main([*TINY, "logger=wandb", "report=true", "steps=3", *swept]) == 1
    assert "wandb sync sweep/wandb/offline-run-*" in capsys.readouterr().out
    runs = {run.of("run")[0].display_name: run for run in written("sweep")}
    finished, diverged = runs.pop("optimizer.lr=0.01"), *runs.values()
    assert finished.of("run")[0].run_id != diverged.of("run")[0].run_id
    assert finished.of("run")[0].run_group == diverged.of("run")[0].run_group
    assert [run.of("exit")[0].exit_code for run in (finished, diverged)] == [0, 1]
    assert [row["step"] for row in finished.rows[:-1]] == [1, 2, 3]
    assert finished.rows[-1]["final/l1"] == metrics("sweep/0")["errors"]["u"]["l1"]
    assert_fills_the_dashboard(finished)
    assert len(find_runs(Path("sweep"))) == 2
    assert not server.runs
    assert not finished.of("artifact")

    Path("sweep").rename("moved")
    log_in(server)
    type_wandb("sync", *map(str, Path("moved/wandb").glob("offline-run-*")))
    ZipFile(BytesIO(server.files["model.zip"])).extractall("model")
    assert load("model")(0.1, 0.5) == load("moved/0")(0.1, 0.5)
    for kind in ("table/error_table", "images/figures/maps"):
        assert any(name.startswith(f"media/{kind}") for name in server.files)
    assert "final/l1" in str(server.streamed)


@pytest.mark.install
@pytest.mark.parametrize("problem", ["euler_quadrant", "burgers_oblique_3d"])
def test_no_panel_is_empty_above_one_dimension(problem, server):
    folder = train("run", *TINY, f"problem={problem}", "logger=wandb", "report=true", "steps=2")
    assert_fills_the_dashboard(*written(folder))
    assert _figures(RunFolder(folder))["maps"].stem.startswith("fields_")


def test_a_login_and_a_host_from_the_users_files_take_a_run_online(server, monkeypatch):
    log_in(server)
    with Path("settings").open("a") as settings:
        settings.write("project = theirs\n")
    monkeypatch.setenv("WANDB_RUN_GROUP", "their group")
    monkeypatch.setenv("WANDB_TAGS", "theirs")
    monkeypatch.setattr(wandb.Run, "log_artifact", logged := Mock())
    assert track(stored="finished") == []
    model = logged.call_args.args[0].manifest.entries["checkpoints/last.ckpt"]
    assert model.local_path == str(Path("run/checkpoints/last.ckpt").resolve())
    started = server.runs[0]
    assert (started["project"], started["groupName"]) == ("theirs", "their group")
    assert started["tags"] == ["ours", "theirs"]


@pytest.mark.parametrize(("command", "records"), [("offline", 1), ("disabled", 0)])
def test_a_user_who_opted_out_uploads_nothing(command, records, server):
    log_in(server)
    type_wandb(command)
    assert len(track()) == records
    assert not server.runs


def test_a_failed_online_start_falls_back_to_offline(server, caplog):
    log_in(server)
    server.accepts = False
    (run,) = track()
    assert run.rows[0]["loss"] == 0.5
    assert "could not start online" in caplog.text


def test_the_dashboard_goes_to_the_users_project(monkeypatch):
    monkeypatch.setenv("WANDB_PROJECT", "theirs")
    assert [dashboard("me").project, dashboard("me", "typed").project] == ["theirs", "typed"]


def test_online_without_a_login_never_prompts(server, caplog):
    assert len(track(replace(TRACKER, mode="online"))) == 1
    assert "run `wandb login`" in caplog.text


def test_a_wandb_failure_never_ends_a_training(monkeypatch, caplog):
    def refuse(**_):
        raise wandb.errors.CommError("refused")

    monkeypatch.setattr(wandb, "init", refuse)
    assert metrics(train("run", *TINY, "logger=wandb", "steps=2"))["status"] == "finished"
    assert "W&B could not start" in caplog.text
