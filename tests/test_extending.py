import shlex
import sys
from pathlib import Path

import pytest
import torch
import xarray

import wepinns
from tests.helpers import ROOT, history, metrics
from tests.test_tutorial import BLOCK
from wepinns.cli import main


@pytest.fixture
def commands(monkeypatch):
    """The page's files are written, and these are the arguments of its commands."""
    monkeypatch.syspath_prepend(Path.cwd())
    blocks = BLOCK.findall((ROOT / "docs/guides/extending.md").read_text("utf-8"))
    for _, title, text in (block for block in blocks if block[1]):
        assert "from wepinns" not in text
        Path(title).parent.mkdir(parents=True, exist_ok=True)
        Path(title).write_text(text)
    return [shlex.split(text)[1:] for _, title, text in blocks if not title]


def test_a_body_a_feature_and_a_term_march_by_gauss_newton_and_load_again(commands, monkeypatch):
    assert main([*commands[1], "model.terms.floor.least=0.6"]) == 0
    held, first = metrics("rippled"), history("rippled").iloc[0]
    assert (held["strategy"], held["optimizer"]) == ("marching", "gauss_newton")
    assert ["own_ripples" in window["features"] for window in held["windows"]] == [True, True]
    assert history("rippled")["floor"].iloc[2] < first["floor"]

    stored = xarray.load_dataset("rippled/solution.nc")
    assert wepinns.load("rippled")(stored.x, 1.0)["u"] == pytest.approx(stored["u"][-1], abs=1e-5)
    monkeypatch.setitem(sys.modules, "my_net", None)
    with pytest.raises(wepinns.InputError, match=r"network\.body.*my_net"):
        wepinns.load("rippled")


class Small(torch.nn.Sequential):
    def __init__(self, inputs: int, outputs: int, width: int):
        super().__init__(torch.nn.Linear(inputs, width), torch.nn.Linear(width, outputs))


def test_a_body_is_given_from_python_as_its_class():
    body = {"_target_": Small, "width": 3}
    run = wepinns.solve("burgers_shock", network={"body": body}, steps=2, report=False)
    assert f"{__name__}.Small" in (run.folder / "config.yaml").read_text()


BAD = """
import torch

class Wide(torch.nn.Linear):
    def __init__(self, inputs, outputs):
        super().__init__(inputs, outputs + 1)

class Narrow(torch.nn.Linear):
    def __init__(self, inputs, outputs):
        super().__init__(inputs + 1, outputs)

class Broken(torch.nn.Module):
    def __init__(self, inputs, outputs):
        1 / 0

class Mixing(torch.nn.Sequential):
    def __init__(self, inputs, outputs):
        super().__init__(torch.nn.Linear(inputs, outputs), torch.nn.Softmax(0))

class Learning(torch.nn.Linear):
    def __init__(self, window):
        super().__init__(2, 2)

def factory(inputs, outputs):
    return torch.nn.Linear(inputs, outputs)
"""


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("network.body={_target_:bad.Wide}", "must map (n, inputs) to (n, outputs)"),
        ("network.body={_target_:bad.Narrow}", "network.body fails on a tensor"),
        ("network.body={_target_:bad.Broken}", "cannot be built: ZeroDivisionError"),
        ("network.body={_target_:bad.Mixing}", "must treat each point alone"),
        ("network.body={_target_:bad.factory}", "is not a subclass of torch.nn.Module"),
        ("+network.body._target_=nowhere.Net", "No module named 'nowhere'"),
        ("+network.features.f._target_=bad.Learning", "belong in network.body"),
        ("+model.terms.t._target_=builtins.object", "must be a wepinns.Term"),
    ],
)
def test_a_part_that_cannot_work_is_refused_before_training(setting, message, monkeypatch, capsys):
    monkeypatch.syspath_prepend(Path.cwd())
    Path("bad.py").write_text(BAD)
    assert main([setting]) == 2
    assert message in capsys.readouterr().err
    assert not Path("outputs").exists()


def test_a_sampler_a_data_module_and_a_model_each_take_effect(commands, monkeypatch, capsys):
    drawn, step = [], wepinns.WEPINN.training_step

    def spy(model, batch):
        drawn.append(batch.drawn.cells.upper)
        step(model, batch)

    monkeypatch.setattr(wepinns.WEPINN, "training_step", spy)
    arguments = [*commands[2], "model.ceiling=0", "model.weights.tvd=0"]
    assert main(arguments) == 0

    assert [len(corners) for corners in drawn] == [12 * 12] * 4
    assert [torch.equal(corners, drawn[0]) for corners in drawn] == [True, True, False, False]
    first = history("capped").iloc[0]
    assert first["ceiling"] > 0
    terms = first["conservation"] + first["entropy"] + 10 * first["ceiling"]
    assert first["loss"] == pytest.approx(terms)

    assert main([*arguments, "optimizer=gauss_newton", "--dry-run"]) == 2
    assert "cannot see ceiling" in capsys.readouterr().err
    assert main([*arguments, "problem=slosh", "--dry-run"]) == 0
    assert "trains by SOAP" in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "my_model", None)
    assert wepinns.load("capped")(0.5, 0.1)["rho"] > 0
