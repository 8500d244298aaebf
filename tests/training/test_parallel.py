import os
from pathlib import Path

import pytest
import torch

from tests.helpers import ROOT, TINY, assert_same_run, checkpoint, metrics, train
from wepinns.cli import main
from wepinns.models.wepinn import WEPINN


class Witness(WEPINN):
    """Leaves each rank's last volumes and weights where a test can read them."""

    def on_train_batch_end(self, outputs, batch, batch_idx):
        seen = {
            "corners": self.prepare(batch).stencil.volumes.cells.lower,
            "state": self.state_dict(),
        }
        torch.save(seen, f"rank{self.global_rank}.pt")


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [
        pytest.param("optimizer=adam_lbfgs optimizer.lbfgs=0.5", marks=pytest.mark.slow),
        "optimizer=gauss_newton windows=3",
    ],
)
def test_two_ranks_keep_identical_weights_while_drawing_different_volumes(method, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    witness = "model._target_=tests.training.test_parallel.Witness"
    settings = [*TINY, "steps=12", *method.split()]
    train("run", *settings, witness, "trainer.devices=2", "trainer.accelerator=cpu")
    first, second = (torch.load(f"rank{rank}.pt") for rank in (0, 1))
    assert not torch.equal(first["corners"], second["corners"])
    for state in (second["state"], checkpoint("run")["state"]):
        torch.testing.assert_close(state, first["state"], rtol=0, atol=0)
    assert metrics("run")["ranks"] == 2
    alone = checkpoint(train("alone", *settings))["state"]
    assert not torch.equal(alone["network.body.last"], first["state"]["network.body.last"])


@pytest.mark.slow
def test_jobs_side_by_side_give_what_they_give_alone():
    sweep = ["-m", "seed=0,1", "cluster=local", "cluster.jobs=2", "hydra.sweep.dir=sweep"]
    assert main([*TINY, "steps=5", *sweep]) == 0
    assert Path("sweep/1/job.log").read_text()
    assert_same_run("sweep/1", train("alone", *TINY, "steps=5", "seed=1"))
