from pathlib import Path

import pytest

from wepinns.cli import main

SWEEP = ["problem=sod", "model=wepinn", "-m", "quad=3,5,7,9,11"]


@pytest.mark.parametrize(
    ("cluster", "lines"),
    [
        ("toubkal", ["--partition=compute", "--qos=default-cpu", "--array=0-4"]),
        ("toubkal_gpu", ["--partition=gpu", "--qos=default-gpu", "--gres=gpu:1", "--array=0-4%2"]),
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


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "account is missing"),
        (["cluster.account=a"], "there is no sbatch"),
        (["cluster.account=a", "network.depth=2,0"], "network.depth should be"),
        (["cluster.account='a\nb'"], "one line"),
        (["cluster.account=a", "cluster.max_jobs=4"], "takes 4 jobs an array"),
    ],
)
def test_nothing_is_submitted_or_written_on_bad_settings(arguments, message, capsys, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("SBATCH_ACCOUNT", raising=False)
    assert main([*SWEEP, "cluster=toubkal", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert not list(Path().iterdir())
