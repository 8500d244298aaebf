from pathlib import Path
from unittest.mock import Mock

import pytest
import torch
from pytorch_lightning import Trainer
from pytorch_lightning.accelerators import CPUAccelerator
from pytorch_lightning.callbacks import LambdaCallback
from pytorch_lightning.strategies import SingleDeviceStrategy

from tests.helpers import TINY, metrics
from tests.training.simulated_gpu import CUDA, SimulatedGpu
from wepinns.cli import main
from wepinns.launch.build import build_hardware, build_run
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.compose import Composer
from wepinns.launch.job import attempt
from wepinns.launch.local import Local, LocalWorker
from wepinns.launch.plan import Plan
from wepinns.training import fit
from wepinns.training.fitting import plain

FEW_CELLS = "sampler.space=3 sampler.time=2 reference.cells=9"
FEW_POINTS = "data.sampler.inside=9 data.sampler.start=9 data.sampler.side=9"


class Unchecked(CPUAccelerator):
    def setup_device(self, device):
        assert device == CUDA


def trainer_on_gpu(**settings):
    strategy = SingleDeviceStrategy(CUDA, accelerator=Unchecked())
    return Trainer(**settings | {"accelerator": "auto", "strategy": strategy})


def cuda(monkeypatch, count, usable=True):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: count)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: usable)


def test_the_simulated_gpu_refuses_a_tensor_left_on_the_cpu():
    with SimulatedGpu():
        there = torch.ones(2).to(CUDA)
        assert (there[:1] * torch.tensor(2.0)).device == CUDA
        with pytest.raises(AssertionError, match="on the CPU"):
            there + torch.ones(2)


@pytest.mark.parametrize(
    "settings",
    [
        "problem=closed_tube optimizer=gauss_newton windows=2 sampler.space=4 sampler.time=2",
        "problem=signal recipe=paper sampler.volumes=9 optimizer.lbfgs=0.5 steps=3 quad=2",
        f"problem=flume {FEW_CELLS}",
        f"problem=acoustic_pulse {FEW_CELLS}",
        f"problem=column {FEW_CELLS}",
        f"problem=speed_limit {FEW_CELLS}",
        f"problem=bl_family windows=2 model.members=2 {FEW_CELLS}",
        "problem.initial=unknown +problem.measurements={table:{x:[0,1],t:[0,0.1],u:[1,0]}}",
        "problem=burgers_oblique optimizer=soap sampler.patches=2",
        "problem=wedge sampler.triangles=12 reference.cells=8",
        "problem=forward_step windows=2 sampler.triangles=12 reference.cells=8",
        f"model=pinn {FEW_POINTS}",
        f"model=cipinn {FEW_POINTS}",
        "model=cvpinn data.sampler.space=3 data.sampler.time=3",
    ],
)
def test_no_tensor_is_left_on_the_cpu(settings, monkeypatch):
    monkeypatch.setattr(fit, "Trainer", trainer_on_gpu)
    job = Composer(Catalogue()).job([*TINY, "steps=2", *settings.split()])
    run, problem, seen = build_run(job.config, job.whole), job.whole.problem, set()

    def score(_, model, *__, **___):
        state = plain(run.march).trajectory(problem.grid(2), problem.end)
        seen.add(
            (next(model.parameters()).device, model.terms["conservation"].device, state.device)
        )

    def train(training):
        with SimulatedGpu():
            fit.fit(training, [LambdaCallback(on_train_batch_end=score)], run.hardware)

    run.march.run(train)
    assert seen == {(CUDA, CUDA, torch.device("cpu"))}


def planned(*overrides):
    return Plan.of(Composer(Catalogue()), [*TINY, "steps=2", *overrides], multirun=True).create()


def test_a_job_that_holds_a_gpu_fails_at_once_if_it_cannot_use_it(monkeypatch):
    cuda(monkeypatch, 1, usable=False)
    (folder,) = planned("cluster=toubkal_gpu")
    assert not attempt(folder)
    assert metrics(folder.path)["status"] == "failed"
    assert "needs 1 CUDA device(s); found 0" in metrics(folder.path)["message"]
    assert not (folder.path / "checkpoints").exists()

    on_cpus = ["cluster=toubkal", "cluster.account=a", "--dry-run"]
    assert main([f"resume={folder.path}", *on_cpus]) == 2
    assert main([f"resume={folder.path}", "trainer.accelerator=cpu"]) == 0


@pytest.mark.parametrize(
    ("accelerator", "dim", "width", "device"),
    [
        ("auto", 1, 16, "cpu"),
        ("gpu", 1, 16, "cuda"),
        ("auto", 1, 32, "cuda"),
        ("auto", 2, 12, "cuda"),
    ],
)
def test_auto_keeps_a_small_1d_job_off_the_gpu(accelerator, dim, width, device, monkeypatch):
    cuda(monkeypatch, 1)
    trainer = {"devices": 1, "num_nodes": 1, "threads": 1, "checkpoint_seconds": 1}
    config = {"shape": {"dim": dim}, "network": {"width": width}}
    assert (
        build_hardware(config | {"trainer": trainer | {"accelerator": accelerator}}).device
        == device
    )


def test_a_gpu_whose_driver_is_too_old_is_not_counted(monkeypatch):
    monkeypatch.setenv("PYTORCH_NVML_BASED_CUDA_CHECK", "1")
    monkeypatch.setattr(torch.cuda, "_is_compiled", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    monkeypatch.setattr(torch._C, "_cuda_getDeviceCount", lambda: 0, raising=False)
    assert fit.gpus() == 0


def test_more_devices_than_gpus_are_refused(monkeypatch, capsys):
    cuda(monkeypatch, 1)
    assert main([*TINY, "trainer.devices=2", "network.width=32"]) == 2
    assert "needs 2 CUDA device(s); found 1" in capsys.readouterr().err
    assert not list(Path().iterdir())


def test_local_jobs_share_out_the_gpus_that_the_user_allows(monkeypatch):
    config = {"trainer": {"devices": 1, "threads": 1}}
    folders = [Mock(path=Path(name).resolve(), config=config) for name in "abc"]
    cuda(monkeypatch, 2)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "4,7")
    given = []
    monkeypatch.setattr(
        LocalWorker, "run", lambda self: [given.extend(self.ranks(job, given)) for job in folders]
    )
    Local(jobs=3).run(Path(), folders)
    assert [rank["CUDA_VISIBLE_DEVICES"] for rank in given] == ["4", "7", "4"]
