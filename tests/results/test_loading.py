"""What loading a run depends on, and what it may call."""

from pathlib import Path

import pytest
import torch

import wepinns
from tests.helpers import TINY, checkpoint, train
from wepinns.results.checkpoints import Checkpoints


class Activated(torch.nn.Sequential):
    def __init__(self, inputs: int, outputs: int, activation):
        super().__init__(torch.nn.Linear(inputs, outputs), activation)


def leave_a_mark(**_):
    Path("called").touch()
    return torch.nn.Tanh()


class Marking:
    def __init__(self, **_):
        leave_a_mark()


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    body = f"{{_target_:{__name__}.Activated,activation:{{_target_:torch.nn.Tanh}}}}"
    return train(tmp_path_factory.mktemp("own"), *TINY, "steps=2", f"network.body={body}")


def altered(folder, **parts):
    """A copy of a run, with other parts in the record of its network."""
    content = checkpoint(folder)
    content["windows"][0]["network"] |= parts
    Checkpoints(Path("run")).write(content)
    for name in ("config.yaml", "problem.json", "metrics.json"):
        Path("run", name).write_bytes((folder / name).read_bytes())
    return "run"


def test_a_part_of_an_unknown_kind_is_named(own):
    with pytest.raises(wepinns.InputError, match="Novel"):
        wepinns.load(altered(own, maps=[{"kind": "Novel"}]))


def test_a_body_that_is_given_another_module_loads(own):
    assert 0 <= wepinns.load(own)(0, 0.5)["u"] <= 1


@pytest.mark.parametrize("name", ["leave_a_mark", "Marking"])
@pytest.mark.parametrize("place", ["body", "argument", "feature"])
def test_loading_a_run_calls_nothing_but_the_class_of_a_module(place, name, own):
    spec, body = (
        {"_target_": f"{__name__}.{name}"},
        checkpoint(own)["windows"][0]["network"]["body"],
    )
    parts = {
        "body": {"body": body | {"spec": spec}},
        "argument": {"body": body | {"spec": body["spec"] | {"activation": spec}}},
        "feature": {"features": {"own_f": {"name": "f", "spec": spec, "seed": 0}}},
    }
    with pytest.raises(wepinns.InputError, match=rf"{name} is not a subclass of torch\.nn\.Module"):
        wepinns.load(altered(own, **parts[place]))
    assert not Path("called").exists()
