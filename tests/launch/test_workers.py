"""Real workers and forks, with jobs that do what their names say in place of training."""

import os
import shutil
import signal
from contextlib import nullcontext
from pathlib import Path
from unittest.mock import Mock

import pandas as pd
import pytest

from tests.helpers import ROOT, metrics, wait_for
from wepinns.cli import report
from wepinns.errors import Interrupted, WepinnsError
from wepinns.launch import array_task, job, process, sbatch
from wepinns.launch.claims import Claims
from wepinns.launch.worker import Worker
from wepinns.reports import sweep
from wepinns.results.folder import RunFolder

SWEEP = Path("sweep")
SEEN = []


def pretend(folder):
    name = folder.path.name
    SEEN.append(name)
    with (folder.path / "tries").open("a") as tries:
        tries.write(f"{len(SEEN)} {os.getppid()}\n")
    if name == "raises":
        raise ValueError("=wrong")
    if name == "killed":
        os.kill(os.getpid(), signal.SIGKILL)
    if name == "exits":
        os._exit(3)
    if name == "preempted":
        signal.signal(
            signal.SIGTERM, lambda *_: os.kill(os.getppid(), signal.SIGUSR2) or os._exit(0)
        )
        os.kill(os.getppid(), signal.SIGTERM)
    if name in ("waits", "warned", "preempted") and len(tried(name)) == 1:
        if name == "warned":
            os.kill(os.getppid(), signal.SIGUSR2)
        wait_for(lambda: False, seconds=30)
    folder.mark("finished", errors={name: {"l1": 0.5}} if name == "odd" else {}, tolerance_met=True)


def tried(name):
    path = SWEEP / name / "tries"
    return path.read_text().splitlines() if path.exists() else []


@pytest.fixture(autouse=True)
def _pretending(monkeypatch):
    monkeypatch.setattr(job, "build_run", lambda *_: Mock(complete=pretend))
    monkeypatch.setattr(job, "stored_problem", Mock())
    monkeypatch.setattr(process, "_warm_up", Mock())
    monkeypatch.setattr("wepinns.training.tracking.service", nullcontext)
    monkeypatch.setattr(sweep.Sweep, "write_report", Mock())
    monkeypatch.setattr(sbatch, "subprocess", Mock())
    monkeypatch.setattr(os, "environ", os.environ | {"SLURM_ARRAY_JOB_ID": "7"})
    SEEN.clear()


def jobs(*names):
    folders = [RunFolder(SWEEP.resolve() / name) for name in names]
    for folder in folders:
        folder.path.mkdir(parents=True)
        for name in ("config.yaml", "problem.json"):
            shutil.copy(ROOT / "tests/results/format_3/marching_interrupted" / name, folder.path)
        folder.write_json("metrics", {"status": "interrupted", "message": "not started"})
    return folders


def summary():
    rows = pd.read_csv(SWEEP / "summary.csv", index_col="job")
    assert rows.index.is_unique
    return rows


def array(folders, tasks=3, ranks=1):
    claims = Claims.create(SWEEP / "slurm", folders).path
    return array_task.ArrayTask(SWEEP.resolve(), claims, tasks, 1, ranks, True, 60, 0)


def test_a_job_that_fails_or_is_killed_harms_no_other_and_each_starts_afresh():
    folders = jobs("raises", "killed", "a", "exits", "b")
    Worker(SWEEP.resolve(), at_once=2, logs=True).run(folders)
    assert summary()["message"].dropna().to_dict() == {
        "raises": "ValueError: =wrong",
        "killed": "killed by SIGKILL",
        "exits": "its process ended with status 3",
    }
    assert summary()["status"].value_counts().to_dict() == {"failed": 3, "finished": 2}
    assert tried("a") == tried("b") == [f"1 {os.getpid()}"]


def test_a_halted_worker_asks_its_job_to_stop_and_starts_no_other(monkeypatch):
    monkeypatch.setattr("multiprocessing.process.BaseProcess.terminate", None)  # Fatal on Windows.
    worker = Worker(SWEEP.resolve(), 1, True, is_halted=lambda: bool(tried("waits")))
    with pytest.raises(Interrupted):
        worker.run(jobs("waits", "a"))
    assert summary()["status"].to_dict() == {"waits": "interrupted"}
    assert not tried("a")


def test_a_job_appends_its_row_and_reads_no_other_job(monkeypatch):
    first, second, odd, failing = jobs("a", "b", "odd", "raises")
    monkeypatch.setattr(sweep, "find_runs", None)
    job.attempt(first, SWEEP.resolve())
    before = (SWEEP / "summary.csv").stat().st_ino
    job.attempt(second, SWEEP.resolve())
    assert (SWEEP / "summary.csv").stat().st_ino == before
    for folder in (odd, failing, failing):
        job.attempt(folder, SWEEP.resolve())
    assert summary()["odd.l1"].dropna().to_dict() == {"odd": 0.5}
    assert summary()["tolerance_met"].dropna().to_dict() == {"a": True, "b": True, "odd": True}
    assert len(summary()) == 4


def test_the_report_of_a_running_sweep_tells_each_state_and_lists_no_job_twice(capsys):
    done, failed, running, waiting = jobs("a", "raises", "b", "c")
    for folder in (done, failed):
        job.attempt(folder, SWEEP.resolve())
    with running.locked():
        assert report(["sweep"]) == 0
    assert "1 finished, 1 running, 1 failed, 1 waiting" in capsys.readouterr().err
    for folder in (running, waiting):
        job.attempt(folder, SWEEP.resolve())
    assert len(summary()) == 4


def test_array_tasks_share_the_jobs_and_only_the_last_reports():
    task = array(jobs("a", "raises", "b"), tasks=4)
    next(Claims(task.claims).take(2))  # It was then requeued.
    with pytest.raises(WepinnsError, match="raises did not finish"):
        task(0)
    assert sbatch.subprocess.run.call_args.args[0] == ("scancel", "--state=PENDING", "7_[1,3]")
    assert (tried("a"), task.has_reported) == ([], False)
    for number in (2, 0, 1):
        task(number)
    assert [len(tried(name)) for name in ("a", "raises", "b")] == [1, 1, 1]
    sweep.Sweep.write_report.assert_called_once()


@pytest.mark.parametrize("earlier", [[], ["a"]])
def test_the_time_limit_counts_only_against_a_job_that_had_all_of_it(earlier, monkeypatch):
    task = array(jobs(*earlier, "warned", "b"))
    names = Mock(job_id="7_0", paths=Mock(submitted_pickle=Path("again.pkl")))
    environment = Mock(return_value=names, USR_SIG="USR2")
    monkeypatch.setattr(array_task.submitit, "JobEnvironment", environment)
    before = signal.signal(signal.SIGUSR2, submitits := Mock())
    try:
        with pytest.raises(Interrupted):
            task(0)
    finally:
        signal.signal(signal.SIGUSR2, before)
    assert (submitits.called, sbatch.subprocess.run.called) == (not earlier, bool(earlier))
    assert metrics("sweep/warned")["status"] == "interrupted"
    task(0)
    assert set(summary()["status"]) == {"finished"}


def test_a_preempted_task_requeues_even_if_sigterm_comes_before_the_warning():
    handlers = {signal.SIGTERM: Mock(), signal.SIGUSR2: Mock()}
    before = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    try:
        with pytest.raises(Interrupted):
            array(jobs("preempted"))(0)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    handlers[signal.SIGUSR2].assert_called_once()


def test_the_ranks_of_a_task_take_the_same_jobs_and_only_the_first_ends_badly(monkeypatch):
    task = array(jobs("a", "b", "warned"), tasks=2, ranks=2)
    taken = [[run.path.name for run in Claims(task.claims).take(0, among=2)] for _ in range(2)]
    assert taken == [["a", "warned"]] * 2
    monkeypatch.setenv("SLURM_PROCID", "1")
    task(0)
    assert tried("warned")
    assert not sbatch.subprocess.run.called
