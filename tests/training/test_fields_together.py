"""Functions, named formulas, primitive variables, symmetry and sides, in families and in fits."""

from copy import deepcopy
from pathlib import Path

import numpy as np
import pytest
import torch
import yaml
from pytorch_lightning.callbacks import LambdaCallback

import wepinns
from tests.helpers import TINY, tensor, train
from wepinns.inference.likelihood import computed
from wepinns.launch.build import build_run
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.compose import Composer
from wepinns.problems import members
from wepinns.problems.readings import Readings
from wepinns.training.fit import fit
from wepinns.training.fitting import plain

FEW = (*TINY[1:], "windows=1", "sampler.space=4", "sampler.time=2", "reference.cells=8")
HALF = {"k": {"table": {"s": [0, 4], "k": [0, 2]}}}
SPHERE = """
define: {held: "a*k(c)", seen: "c + held*x"}
law: {name: system, variables: [c], conserved: {total: "c + held"}, flux: {total: c}}
symmetry: spherical
initial: {c: "a/x^2"}
boundary: {x_min: {flux: {total: a}}, x_max: outflow}
"""
LAKE = """
define: {seen: "h + a*k(x)"}
law: {name: shallow_water, g: 1, bed: "a*k(x)"}
initial: {h: "3 - a*k(x)", u: 0}
boundary: {x_min: {table: {t: [0, 0.1], seen: [3, 3.1]}}, x_max: wall}
"""
GAUGE = {"table": {"t": [0.05, 0.1], "seen": [3, 3]}, "at": {"x": 1.5}, "name": "gauge"}
SHARED = {"functions": HALF, "domain": {"x": [1, 2], "t": [0, 0.1]}, "measurements": GAUGE}


@pytest.mark.parametrize("kind", ["range", "unknown"])
@pytest.mark.parametrize(
    ("text", "seen"),
    [(SPHERE, lambda c, a: c + 0.75 * a * c), (LAKE, lambda h, a: h + 0.75 * a)],
    ids=["sphere", "lake"],
)
def test_members_train_and_resume_and_each_has_its_own_readings(text, seen, kind, monkeypatch):
    """A fit is rounds of a family, of which this is the first. Each member is dear to set up."""
    sobol = members._sobol
    monkeypatch.setattr(members, "_sobol", lambda *given, seed: sobol(*given, seed)[:2])
    problem = wepinns.Problem(**yaml.safe_load(text), **SHARED, parameters={"a": {kind: [1, 2]}})
    steps = f"steps={2 if kind == 'range' else 10}"
    job, saved = Composer(Catalogue(), problem).job([*FEW, "model.members=2", steps]), []
    whole, resumed = (build_run(job.config, job.whole) for _ in "ab")

    def save(*_):
        saved.append(deepcopy(whole.march.progress()))

    fit(whole.march.training, [LambdaCallback(on_train_batch_end=save)], whole.hardware)
    resumed.march.restore(saved[0])
    fit(resumed.march.training, [], resumed.hardware)
    first, last = (progress["state"] for progress in saved)
    assert not all(map(torch.equal, first.values(), last.values()))
    torch.testing.assert_close(resumed.march.progress()["state"], last, rtol=0, atol=0)

    solution = plain(resumed.march).trajectory
    readings, shares = Readings.of(problem), tensor([[0], [1]])
    for a, row, values in zip((1, 2), shares, computed(solution, readings, shares), strict=True):
        state = solution(readings.x, readings.t, row.expand(2, 1))
        assert values.tolist() == pytest.approx(seen(state[:, 0], a).tolist())


@pytest.mark.parametrize("kind", ["range", "unknown"])
def test_each_member_has_its_own_conserved_quantity_and_flux_on_a_side(kind):
    problem = wepinns.Problem(**yaml.safe_load(SPHERE), **SHARED, parameters={"a": {kind: [1, 2]}})
    member, x, t, c = problem.member(tensor([1])), tensor([[1.0]]), tensor([0]), tensor([[3]])
    side = member.sides[0]
    assert float(member.law.conserved(c)) == pytest.approx(6)
    assert float(side.condition.flux(member.face(side, x, t), c)) == pytest.approx(2)
    assert float(member.source(x, t, c)) == pytest.approx(-6)


def test_a_run_opens_without_the_table_and_reports_a_surface_over_it():
    Path("k.csv").write_text("s,k\n0,0\n4,2\n")
    fields = yaml.safe_load(LAKE) | SHARED | {"functions": {"k": {"file": "k.csv"}}}
    Path("lake.yaml").write_text(
        yaml.safe_dump(fields | {"parameters": {"a": 1}, "boundary": "wall"})
    )
    folder = train("run", "problem=lake.yaml", *FEW, "steps=2")
    Path("k.csv").unlink()
    solution, x = wepinns.load(folder), np.linspace(1, 2, 5)
    assert solution.functions["k"](x) == pytest.approx(x / 2)
    assert solution(x, 0.1)["seen"] == pytest.approx(solution(x, 0.1)["h"] + x / 2)
    assert solution.to_xarray()["seen"][0].to_numpy() == pytest.approx(3)
    scores = solution.metrics["measurements"]["gauge"]["variables"]["seen"]
    assert scores["bias"] == pytest.approx(solution(1.5, [0.05, 0.1])["seen"].mean() - 3, abs=1e-6)
    with pytest.raises(wepinns.InputError, match="called at 5, which is outside its range"):
        solution.functions["k"]([1, 5])
