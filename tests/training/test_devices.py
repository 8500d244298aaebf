import subprocess
from pathlib import Path
from unittest.mock import Mock

import pytest
import torch
from pytorch_lightning import Trainer
from pytorch_lightning.accelerators import CPUAccelerator
from pytorch_lightning.strategies import SingleDeviceStrategy

from tests.helpers import TINY, metrics, train
from tests.training.simulated_gpu import CUDA, SimulatedGpu
from wepinns.cli import main
from wepinns.launch import local
from wepinns.results.folder import RunFolder
from wepinns.training import fit


class Unchecked(CPUAccelerator):
    def setup_device(self, device):
        assert device == CUDA


@pytest.fixture
def gpu(monkeypatch):
    def trainer(**settings):
        strategy = SingleDeviceStrategy(CUDA, accelerator=Unchecked())
        return Trainer(**settings | {"accelerator": "auto", "strategy": strategy})

    monkeypatch.setattr(fit, "Trainer", trainer)
    with SimulatedGpu() as gpu:
        yield gpu


def cuda(monkeypatch, count, usable=True):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: count)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: usable)


def test_the_simulated_gpu_refuses_a_tensor_left_on_the_cpu(gpu):
    there = torch.ones(2).to(CUDA)
    assert (there[:1] * torch.tensor(2.0)).device == CUDA
    with pytest.raises(AssertionError, match="on the CPU"):
        there + torch.ones(2)


@pytest.mark.parametrize(
    "settings",
    [
        "problem=burgers_sine optimizer=gauss_newton windows=2",
        "problem=wall_reflection optimizer=gauss_newton windows=2",
        "problem=sod optimizer=soap",
        "problem=signal recipe=paper sampler.volumes=9 optimizer.lbfgs=1 steps=4",
        "problem=euler_quadrant",
        "problem=sod model=pinn",
        "problem=sod model=cvpinn",
        "problem=sod model=cipinn",
        "problem=burgers_oblique_3d",
    ],
)
def test_no_tensor_is_left_on_the_cpu(settings, gpu):
    folder = train("run", *TINY, "steps=2", *settings.split())
    assert metrics(folder)["status"] == "finished"
    assert gpu.operations > 100
