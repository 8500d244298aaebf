"""Lightning's Trainer, set up for a network whose step takes milliseconds."""

import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

import torch
from pytorch_lightning import Callback, Trainer
from pytorch_lightning.plugins.environments import LightningEnvironment, SLURMEnvironment
from pytorch_lightning.strategies import DDPStrategy

from wepinns.errors import InputError
from wepinns.settings import NonNegative, SmallCount
from wepinns.training.parts import Training


@dataclass(frozen=True)
class Hardware:
    accelerator: Literal["auto", "cpu", "gpu"]
    devices: SmallCount
    """On each node."""
    num_nodes: SmallCount
    threads: SmallCount | None
    """For each device; None for an even share of the cores."""
    checkpoint_seconds: NonNegative
    deterministic: bool | Literal["warn"] = False
    is_small: bool = False
    """Whether a step is thousands of tiny calls, so that `auto` keeps it on the CPU."""

    @property
    def ranks(self) -> int:
        return self.devices * self.num_nodes

    @property
    def device(self) -> str:
        wanted = self.accelerator == "gpu" or (self.accelerator == "auto" and not self.is_small)
        return "cuda" if wanted and gpus() else "cpu"

    def check(self) -> None:
        """On the computer that is to train."""
        if (self.accelerator == "gpu" or self.device == "cuda") and gpus() < self.devices:
            raise InputError(
                f"trainer.accelerator={self.accelerator} needs {self.devices} CUDA device(s); "
                f"found {gpus()} that PyTorch can use. trainer.accelerator=cpu trains without"
            )

    @property
    def rank(self) -> int:
        """Ranks are started by SLURM, or by our own launcher, which sets LOCAL_RANK."""
        if self.ranks == 1:
            return 0
        return int(os.environ.get("LOCAL_RANK") or os.environ["SLURM_PROCID"])


def gpus() -> int:
    """Apple's have no double precision. With too old a driver, CUDA's are counted but unusable."""
    # Lightning sets this, with which PyTorch only counts them. No process forks after asking here.
    os.environ.pop("PYTORCH_NVML_BASED_CUDA_CHECK", None)
    return torch.cuda.device_count() if torch.cuda.is_available() else 0


def fit(training: Training[Any], callbacks: list[Callback], hardware: Hardware) -> None:
    """Train a window's model from where it stands to its last step."""
    model, data = training.model, training.data
    data.first_step = model.steps_done
    if model.steps_done == model.budget.steps:
        return
    by_slurm = hardware.ranks > 1 and "LOCAL_RANK" not in os.environ
    is_own = hardware.ranks > 1 and bool(model.budget.network.body)
    together = DDPStrategy(broadcast_buffers=False, find_unused_parameters=is_own)
    try:
        with _quiet_lightning(), _keeping_determinism(hardware):
            Trainer(
                accelerator=hardware.device,
                devices=hardware.devices,
                num_nodes=hardware.num_nodes,
                strategy=together if hardware.ranks > 1 else "auto",
                plugins=SLURMEnvironment(auto_requeue=False)
                if by_slurm
                else LightningEnvironment(),
                callbacks=callbacks,
                deterministic=hardware.deterministic or None,
                max_epochs=1,
                barebones=True,
            ).fit(model, datamodule=data)
    except SystemExit as exit:
        if isinstance(exit.__context__, KeyboardInterrupt):  # Lightning turns it into an exit.
            raise KeyboardInterrupt from None
        raise


@contextmanager
def arithmetic(threads: int) -> Iterator[None]:
    """A saturated sigmoid gives denormal numbers, which a CPU is very slow to work with."""
    before = torch.get_num_threads()
    torch.set_num_threads(threads)
    torch.set_flush_denormal(True)
    try:
        with torch.enable_grad():
            yield
    finally:
        torch.set_flush_denormal(False)
        torch.set_num_threads(before)


@contextmanager
def _keeping_determinism(hardware: Hardware) -> Iterator[None]:
    """Lightning sets it for the whole process, where it would reach the next job."""
    was_on = torch.are_deterministic_algorithms_enabled()
    warned = torch.is_deterministic_algorithms_warn_only_enabled()
    try:
        yield
    finally:
        if hardware.deterministic:
            torch.use_deterministic_algorithms(was_on, warn_only=warned)


@contextmanager
def _quiet_lightning() -> Iterator[None]:
    """Its advice is about loaders, loggers and hardware that this training does not use."""
    loggers = [logging.getLogger(name) for name in ("pytorch_lightning", "lightning_fabric")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pytorch_lightning|lightning_fabric")
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
