"""Each fault is injected, and must cost nothing."""

import errno
import os
import shutil
import signal
from pathlib import Path

import pandas as pd
import pytest
import torch
import yaml

import wepinns
from tests.helpers import (
    TINY,
    assert_same_run,
    checkpoint,
    fed,
    history,
    is_under_way,
    metrics,
    spawn,
    train,
    wait_for,
)
from wepinns.cli import main
from wepinns.models.base import Model
from wepinns.training import march
from wepinns.training.controller import Controller
from wepinns.training.strategy import Strategy

EVERY_STEP = "trainer.checkpoint_seconds=0"
LONG = (*TINY, "steps=200", "trainer.checkpoint_seconds=0.05")
TWO_STAGES = (*TINY, "recipe=paper", "sampler.volumes=20", "optimizer.lbfgs=1", "steps=16")


@pytest.fixture
def at_step(monkeypatch):
    """Arranges for an action, once, just after a step."""
    actions, training_step = {}, Model.training_step

    def spied(self, batch):
        training_step(self, batch)
        actions.pop(self.steps_done, lambda: None)()

    monkeypatch.setattr(Model, "training_step", spied)
    return actions.__setitem__


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return train(tmp_path_factory.mktemp("unbroken"), *LONG)


@pytest.fixture(scope="module")
def brief(tmp_path_factory):
    return train(tmp_path_factory.mktemp("brief"), *TINY, "steps=3")


def interrupt():
    signal.raise_signal(signal.SIGINT)


def fail():
    raise MemoryError("injected")


@pytest.mark.slow
@pytest.mark.parametrize(
    "number", [pytest.param(signal.SIGINT, marks=pytest.mark.slow), signal.SIGTERM, signal.SIGKILL]
)
def test_a_signalled_process_resumes_bit_for_bit(number, unbroken):
    process = spawn(*LONG, "hydra.run.dir=run")
    wait_for(lambda: is_under_way("run"))
    process.send_signal(number)
    assert "Traceback" not in process.communicate()[0]
    assert process.returncode != 0
    assert metrics("run")["status"] == "interrupted"
    assert 0 < checkpoint("run")["step"] < 200
    assert main(["resume=run"]) == 0
    assert_same_run("run", unbroken)


@pytest.mark.parametrize(
    "settings", [TWO_STAGES, (*TINY, "model=cvpinn", "data.sampler.space=5", "steps=16")]
)
def test_resume_is_exact_in_every_optimiser_stage(settings, at_step):
    whole = train("whole", *settings)
    stops = [3, 8, 9, 12, 15, 16]
    for step in stops:
        at_step(step, interrupt)
    statuses = [main([*settings, "hydra.run.dir=run"]), *(main(["resume=run"]) for _ in stops)]
    assert statuses == [130] * len(stops) + [0]
    assert_same_run("run", whole)


@pytest.mark.parametrize("optimizer", ["gauss_newton", "soap"])
def test_resume_is_exact_from_any_step_of_any_window(optimizer, monkeypatch):
    settings = [*TINY[1:], "problem=wall_reflection", "reference.cells=50", "windows=3", "steps=6"]
    settings.append(f"optimizer={optimizer}")
    whole, training_step = train("whole", *settings), Model.training_step
    monkeypatch.setattr(
        Model, "training_step", lambda self, batch: training_step(self, batch) or interrupt()
    )
    assert main([*settings, "hydra.run.dir=run"]) == 130
    with pytest.raises(wepinns.InputError, match=r"only reached t = 0\.166"):
        wepinns.load("run")(0.5, 0.4)
    assert [main(["resume=run"]) for _ in range(6)] == [130] * 5 + [0]
    assert_same_run("run", whole)
    assert metrics("run")["windows"] == metrics(whole)["windows"]


def test_a_bad_window_is_trained_again_at_half_its_length_and_resumes_so(at_step, monkeypatch):
    monkeypatch.setattr(Strategy, "window_steps", lambda *_: 2)
    monkeypatch.setattr(Controller, "_length", lambda _, ahead, *rest: ahead.duration)
    monkeypatch.setattr(Controller, "falls_short", lambda *_: False)
    settings = [*TINY[1:], "problem=signal", "problem.domain.t=[0,0.4]", "reference.cells=20"]
    windows = metrics(train("whole", *settings))["windows"]
    assert [(w["end"], w["steps"], w["retried"]) for w in windows] == [
        (0.2, 4, True),
        (0.4, 2, False),
    ]
    at_step(2, lambda: (interrupt(), at_step(1, interrupt)))
    statuses = [main([*settings, "hydra.run.dir=run"]), main(["resume=run"]), main(["resume=run"])]
    assert statuses == [130, 130, 0]
    assert_same_run("run", "whole")


def test_a_fit_of_a_function_resumes_bit_for_bit_from_each_round(at_step):
    Path("fed.yaml").write_text(yaml.safe_dump(fed()))
    settings = [*TINY[1:], "problem=fed.yaml", "steps=10", "reference.cells=20"]
    whole = train("whole", *settings)
    at_step(1, lambda: (interrupt(), at_step(3, lambda: (interrupt(), at_step(2, interrupt)))))
    assert main([*settings, "hydra.run.dir=run"]) == 130
    with pytest.raises(wepinns.InputError, match="has not fitted its unknowns yet"):
        wepinns.load("run")
    assert [main(["resume=run"]) for _ in range(3)] == [130, 130, 0]
    assert_same_run("run", whole)
    assert metrics("run")["functions"] == metrics(whole)["functions"]


def test_a_run_that_its_tolerance_steers_resumes_bit_for_bit(at_step, monkeypatch):
    monkeypatch.setattr(Strategy, "window_steps", lambda *_: 2)
    settings = [*TINY[1:], "problem=burgers_sine", "windows=2"]
    windows = metrics(train("whole", *settings))["windows"]
    assert [(w["work"], w["retried"]) for w in windows] == [(4, True), (4, False)]
    at_step(2, lambda: (interrupt(), at_step(1, lambda: at_step(2, lambda: at_step(1, interrupt)))))
    statuses = [main([*settings, "hydra.run.dir=run"]), main(["resume=run"]), main(["resume=run"])]
    assert statuses == [130, 130, 0]
    assert_same_run("run", "whole")
    assert metrics("run")["windows"] == windows


def test_a_second_try_that_is_worse_gives_way_to_the_first_also_after_a_stop(at_step, monkeypatch):
    def steps(_, window, windows, newton, work, of_least):
        return 40 if work < 1 else 2

    monkeypatch.setattr(Strategy, "window_steps", steps)
    settings = [*TINY[1:], "problem=burgers_shock"]
    (window,) = metrics(train("whole", *settings))["windows"]
    assert (window["steps"], window["work"]) == (42, 4)
    assert metrics("whole")["errors"] == metrics(train("first", *settings, "steps=40"))["errors"]
    at_step(40, lambda: at_step(1, interrupt))
    assert [main([*settings, "hydra.run.dir=run"]), main(["resume=run"])] == [130, 0]
    assert_same_run("run", "whole")


@pytest.mark.parametrize("damage", [lambda b: b[:99], lambda b: b[:999] + bytes(999) + b[1998:]])
def test_a_damaged_checkpoint_falls_back_to_the_one_before(damage, at_step, caplog):
    whole = train("whole", *TINY, "steps=10")
    at_step(6, fail)
    assert main([*TINY, "steps=10", EVERY_STEP, "hydra.run.dir=run"]) == 1
    last = Path("run/checkpoints/last.ckpt")
    last.write_bytes(damage(last.read_bytes()))
    assert checkpoint("run")["step"] == 4
    assert "damaged" in caplog.text
    assert main(["resume=run"]) == 0
    assert_same_run("run", whole)


@pytest.mark.parametrize(
    "damage",
    [
        lambda folder: os.truncate(folder / "last.ckpt", 999),
        lambda folder: [os.truncate(path, 999) for path in folder.iterdir()],
        lambda folder: (folder / "last.ckpt").unlink(),
        shutil.rmtree,
    ],
    ids=["last", "both", "missing", "none"],
)
def test_a_finished_run_with_a_damaged_checkpoint_gives_no_answer_until_resumed(damage, brief):
    shutil.copytree(brief, "run")
    damage(Path("run/checkpoints"))
    with pytest.raises(wepinns.InputError, match="resume=run"):
        wepinns.load("run")
    assert main(["resume=run"]) == 0
    assert_same_run("run", brief)
    assert wepinns.load("run")(0.1, 0.5) == wepinns.load(brief)(0.1, 0.5)


def test_a_sweep_repairs_a_baseline_but_not_a_job_whose_checkpoints_were_cleared(brief, capsys):
    for name in ("0", "1", "1/baselines/other"):
        shutil.copytree(brief, f"sweep/{name}")
    shutil.rmtree("sweep/0/checkpoints")
    os.truncate("sweep/1/baselines/other/checkpoints/last.ckpt", 999)
    assert main(["resume=sweep", "--dry-run"]) == 0
    assert "1 of 2 job(s)" in capsys.readouterr().out
    assert metrics("sweep/1/baselines/other") == metrics(brief)
    assert main(["resume=sweep"]) == 0
    assert_same_run("sweep/1/baselines/other", brief)
    assert metrics("sweep/0") == metrics(brief)


def test_a_full_disk_is_named_and_leaves_the_earlier_checkpoint(at_step, capsys):
    def write_half(path, data):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.MonkeyPatch.context() as patch:
        at_step(5, lambda: patch.setattr(Path, "write_bytes", write_half))
        assert main([*TINY, "steps=10", EVERY_STEP, "hydra.run.dir=run"]) == 1
    assert "No space left on device" in capsys.readouterr().err
    assert checkpoint("run")["step"] == 4
    assert len(list(Path("run/checkpoints").iterdir())) == 2
    assert main(["resume=run"]) == 0


def test_diverged_training_fails_and_keeps_its_last_good_checkpoint(capsys):
    assert main([*TINY, "steps=50", "optimizer.lr=1e9", EVERY_STEP, "hydra.run.dir=run"]) == 1
    assert "diverged" in capsys.readouterr().err
    assert metrics("run")["status"] == "failed"
    assert 0 <= wepinns.load("run")(0, 0.5)["u"] <= 1


def test_a_failed_job_neither_stops_a_sweep_nor_hides_and_reruns_alone(at_step, capsys):
    at_step(2, fail)
    assert main([*TINY, "steps=4", "-m", "seed=0,1", "hydra.sweep.dir=sweep"]) == 1
    assert pd.read_csv("sweep/summary.csv")["status"].tolist() == ["failed", "finished"]
    assert "wepinns resume=sweep" in capsys.readouterr().err
    finished = metrics("sweep/1")
    assert main(["resume=sweep"]) == 0
    assert pd.read_csv("sweep/summary.csv")["status"].tolist() == ["finished", "finished"]
    assert metrics("sweep/1") == finished


def test_a_signal_after_the_last_step_is_not_lost(monkeypatch):
    monkeypatch.setattr(march, "assess", lambda _: interrupt() or {})
    assert main([*TINY, "steps=2", "hydra.run.dir=run"]) == 130
    assert (metrics("run")["status"], checkpoint("run")["step"]) == ("interrupted", 2)


def test_what_a_model_logs_reaches_the_history_and_outlasts_a_resume(at_step, monkeypatch):
    def log(model, _):
        if not model.steps_done:
            model.log_dict(
                {"=a,b": torch.tensor(2.0, requires_grad=True), "step": 9}, prog_bar=True
            )
        model.log("exact", torch.are_deterministic_algorithms_enabled())

    monkeypatch.setattr(Model, "adapt", log)
    at_step(1, interrupt)
    assert main([*TINY, "steps=2", "trainer.deterministic=true", "hydra.run.dir=run"]) == 130
    at_step(2, interrupt)
    assert main(["resume=run"]) == 130
    assert history("run")[["step", "_a_b", "exact"]].to_numpy().tolist() == [[1, 2, 1], [2, 2, 1]]
    assert not torch.are_deterministic_algorithms_enabled()


def test_resume_refuses_other_settings(unbroken, capsys):
    assert main([f"resume={unbroken}", "steps=400"]) == 2
    assert "cannot take 'steps=400'" in capsys.readouterr().err
