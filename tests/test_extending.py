import shlex
import sys
from pathlib import Path

import pytest
import torch

import wepinns
from tests.helpers import ROOT, history
from tests.test_tutorial import BLOCK
from wepinns.cli import main


def test_the_page_on_extending_runs_as_written_and_each_part_takes_effect(monkeypatch, capsys):
    monkeypatch.syspath_prepend(Path.cwd())
    *files, (_, _, command) = BLOCK.findall((ROOT / "docs/extending.md").read_text("utf-8"))
    for _, title, text in files:
        assert "from wepinns" not in text
        Path(title).parent.mkdir(parents=True, exist_ok=True)
        Path(title).write_text(text)
    drawn, step = [], wepinns.WEPINN.training_step

    def spy(model, batch):
        drawn.append(batch.drawn.cells.upper)
        step(model, batch)

    monkeypatch.setattr(wepinns.WEPINN, "training_step", spy)
    arguments = [*shlex.split(command)[1:], "model.ceiling=0", "model.weights.tvd=0"]
    assert main(arguments) == 0

    assert [len(corners) for corners in drawn] == [12 * 12] * 4
    assert [torch.equal(corners, drawn[0]) for corners in drawn] == [True, True, False, False]
    first = history("capped").iloc[0]
    assert first["ceiling"] > 0
    terms = first["conservation"] + first["entropy"] + 10 * first["ceiling"]
    assert first["loss"] == pytest.approx(terms)

    assert main([*arguments, "optimizer=gauss_newton", "--dry-run"]) == 2
    assert "cannot see ceiling" in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "my_model", None)
    assert wepinns.load("capped")(0.5, 0.1)["rho"] > 0
