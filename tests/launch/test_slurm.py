"""A real one-node SLURM on loopback, with its own key, sockets and state."""

import os
import socket
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import TINY, assert_same_run, is_under_way, spawn, train, wait_for
from tests.training.wandb_files import offline_runs
from wepinns.launch.local_worker import free_port

pytestmark = pytest.mark.slurm

CLUSTER = ["cluster=slurm", "cluster.account=lab"]
CONF = """\
ClusterName=loopback
SlurmctldHost={node}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={home}/munge.socket,cred_expire=5
StateSaveLocation={home}
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
MaxArraySize=5
KillOnBadExit=1
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName={node} NodeAddr=127.0.0.1 CPUs=2 RealMemory=16000
PartitionName=main Nodes=ALL Default=YES
"""


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.split()


@pytest.fixture(scope="module", autouse=True)
def _cluster():
    with ExitStack() as stack:

        def start(*command):
            daemon = stack.enter_context(subprocess.Popen(command))
            stack.callback(daemon.terminate)

        home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        node, ports = socket.gethostname().split(".")[0], (free_port(), free_port())
        (home / "slurm.conf").write_text(CONF.format(home=home, node=node, ports=ports))
        (home / "munge.key").write_bytes(os.urandom(128))
        (home / "munge.key").chmod(0o600)
        home.chmod(0o755)
        stack.enter_context(pytest.MonkeyPatch.context()).setenv("SLURM_CONF", f"{home}/slurm.conf")
        files = (f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed", "log"))
        start("munged", "--foreground", f"--socket={home}/munge.socket", *files)
        wait_for((home / "munge.socket").exists)
        start("slurmctld", "-D")
        start("slurmd", "-D", "-N", node)
        wait_for(lambda: slurm("sinfo", "--noheader", "--format=%t") == ["idle"])
        stack.callback(slurm, "scancel", "--partition=main")
        yield


def queued():
    return slurm("squeue", "--noheader", "--format=%F")


def test_the_users_sweep_is_one_array_that_outlives_the_login():
    sweep = ["problem=sod", "model=wepinn", "-m", "quad=3,5,7,9,11", "steps=20", "report=false"]
    with spawn(*sweep, *CLUSTER, "cluster.jobs=2", "hydra.sweep.dir=my sweep") as login:
        assert "Submitted" in (line := login.stdout.readline()), line + login.stdout.read()
        assert len(set(queued())) == 1
        login.kill()
    wait_for(lambda: not queued(), seconds=400)
    summary = pd.read_csv("my sweep/summary.csv")
    assert summary["quad"].tolist() == [3, 5, 7, 9, 11]
    assert summary["status"].tolist() == ["finished"] * 5
    assert Path("my sweep/report.html").exists()
    assert len(offline_runs(Path("my sweep"))) == 5


@pytest.mark.parametrize(
    "stop", [("scancel", "--signal=USR2"), ("scontrol", "requeue")], ids=["warned", "pre-empted"]
)
def test_a_job_stopped_in_mid_run_requeues_and_gives_the_unbroken_result(stop):
    settings = [*TINY, "steps=1000", "trainer.checkpoint_seconds=0.2"]
    with spawn(*settings, *CLUSTER, "hydra.run.dir=run") as login:
        wait_for(lambda: is_under_way("run"))
        slurm(*stop, *queued())
        unbroken = train("unbroken", *settings)
        output = login.communicate(timeout=400)[0]
    assert login.returncode == 0, output
    logs = "".join(path.read_text() for path in Path("run/slurm").glob("*_log.*"))
    assert logs.count("Starting with JobEnvironment") == 2
    assert_same_run("run", unbroken)


def test_a_worker_takes_job_after_job_through_a_requeue_and_cancels_spare_tasks():
    launcher = ["hydra/launcher=submitit_slurm", "hydra.launcher.array_parallelism=1"]
    with spawn(*TINY, "steps=2", "-m", "seed=range(6)", *launcher, "hydra.sweep.dir=all") as login:
        wait_for(Path("all/1/job.log").exists)
        (task,) = slurm("squeue", "--noheader", "--states=RUNNING", "--format=%A")
        slurm("scancel", "--signal=USR2", f"{task}.0")  # Without the step, scancel repeats it.
        output = login.communicate(timeout=400)[0]
    assert login.returncode == 0, output
    assert "6 job(s) for up to 5 worker(s)" in output
    first, *spares = sorted(Path("all/slurm").glob("*_log.out"))
    assert first.read_text().count("Starting with JobEnvironment") == 2
    assert len(spares) <= 1  # One may start while the first is requeued; the rest are cancelled.
    assert pd.read_csv("all/summary.csv")["status"].tolist() == ["finished"] * 6


def test_a_job_of_two_tasks_is_one_run_on_two_ranks_that_requeues_when_warned():
    settings = [*TINY, "steps=600", "trainer.devices=2", "trainer.checkpoint_seconds=0.2"]
    with spawn(*settings, *CLUSTER, "hydra.run.dir=run", env=os.environ | LOOPBACK) as login:
        wait_for(lambda: is_under_way("run"))
        slurm("scancel", "--signal=USR2", *queued())
        output = login.communicate(timeout=400)[0]
    assert login.returncode == 0, output
    logs = "".join(path.read_text() for path in Path("run/slurm").glob("*_log.*"))
    assert logs.count("Starting with JobEnvironment") == 4
    assert_same_run("run", train("local", *settings))


LOOPBACK = {"MASTER_ADDR": "127.0.0.1", "GLOO_SOCKET_IFNAME": "lo"}
