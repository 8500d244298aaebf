import re
import signal
from pathlib import Path
from unittest.mock import Mock

import pytest

from tests.helpers import TINY
from wepinns.cli import main
from wepinns.errors import Interrupted
from wepinns.launch import slurm

SWEEP = ["problem=sod", "model=wepinn", "-m", "quad=3,5,7"]


@pytest.mark.parametrize(
    ("cluster", "lines"),
    [
        ("toubkal", ["--partition=compute", "--qos=default-cpu", "--array=0-2"]),
        ("toubkal_gpu", ["--partition=gpu", "--qos=default-gpu", "--gres=gpu:1", "--array=0-2%2"]),
    ],
)
def test_the_job_script_is_shown_without_submitting(cluster, lines, capsys):
    assert main([*SWEEP, f"cluster={cluster}", "cluster.account=LAB-1", "--dry-run"]) == 0
    script = capsys.readouterr().out
    for line in [*lines, "--account=LAB-1", "--signal=USR2@120", "--requeue"]:
        assert f"#SBATCH {line}" in script
    assert not list(Path().iterdir())


def test_a_run_over_nodes_asks_for_a_task_a_device(capsys):
    shape = ["trainer.num_nodes=2", "trainer.devices=4"]
    assert main(["cluster=slurm", "cluster.account=a", *shape, "--dry-run"]) == 0
    assert {"--nodes=2", "--ntasks-per-node=4"} < set(capsys.readouterr().out.split())


def test_hydras_own_slurm_launcher_submits_and_the_hint_to_resume_keeps_it(monkeypatch, capsys):
    monkeypatch.setattr(slurm.shutil, "which", lambda name: name)
    monkeypatch.setattr(slurm.SlurmArray, "run", submit := Mock())
    where = ["hydra/launcher=submitit_slurm", "hydra.launcher.partition=short"]
    assert main([*TINY, "-m", "seed=1,2", *where, "hydra.sweep.dir=sweep"]) == 1
    assert len(submit.call_args.args[1]) == 2
    assert not list(Path("sweep").rglob("*.ckpt"))
    again = capsys.readouterr().err.splitlines()[-1].partition(": wepinns ")[2].split()
    assert again == ["resume=sweep", *where]

    assert main([*again, "--dry-run"]) == 0
    assert {"--partition=short", "--array=0-1%2"} < set(capsys.readouterr().out.split())


def test_a_large_sweep_is_split_into_arrays_within_the_users_quota(capsys):
    limits = ["cluster.max_jobs=2", "cluster.max_queued=4", "hydra.launcher.mem_per_cpu=1G"]
    command = [*TINY, "-m", "seed=range(5)", "cluster=slurm", "cluster.account=a", "--dry-run"]
    assert main([*command, *limits]) == 0
    scripts = capsys.readouterr().out
    assert re.findall(r"--array=(\d+-\d+)", scripts) == ["0-1", "0-1"]
    assert "4 SLURM jobs do the 5 jobs" in scripts
    assert set(re.findall(r"--mem\S*", scripts)) == {"--mem-per-cpu=1G"}


def test_only_the_first_rank_ends_badly_at_the_time_limit(monkeypatch):
    monkeypatch.setattr(slurm, "attempt", Mock(side_effect=Interrupted("warned", signal.SIGUSR2)))
    monkeypatch.setattr(signal, "raise_signal", requeue := Mock())
    task = slurm.SlurmArray(Mock(params={}), max_jobs=None)
    monkeypatch.setenv("SLURM_PROCID", "1")
    task(["run"], "run")
    monkeypatch.setenv("SLURM_PROCID", "0")
    with pytest.raises(Interrupted):
        task(["run"], "run")
    requeue.assert_called_once_with(signal.SIGUSR2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "account is missing"),
        (["cluster.account=a"], "there is no sbatch"),
        (["cluster.account=a", "network.depth=2,0"], "network.depth should be"),
        (["cluster.account='a\nb'"], "one line"),
        (["cluster.account=a", "hydra/launcher=joblib"], "leave out hydra/launcher"),
    ],
)
def test_nothing_is_submitted_or_written_on_bad_settings(arguments, message, capsys, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("SBATCH_ACCOUNT", raising=False)
    assert main(["-m", "cluster=toubkal", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert not list(Path().iterdir())
