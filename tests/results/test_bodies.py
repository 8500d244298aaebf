"""Errors, files and reports of flow round bodies."""

import math
from pathlib import Path
from types import SimpleNamespace

import meshio
import numpy as np
import pytest
import shapely
import torch

from tests.results.flows import CIRCLE, air, constant, exact_wedge, immersed, potential, wedge
from wepinns.reference.choose import Reference
from wepinns.reference.finite_volumes import NoReference
from wepinns.reports.body_figures import flow_figures, surface_figures
from wepinns.reports.force_tables import force_tables
from wepinns.reports.page import write_page
from wepinns.reports.run import read_fields
from wepinns.results import mesh
from wepinns.results.fields import sample
from wepinns.results.folder import RunFolder
from wepinns.results.forces import forces
from wepinns.results.mesh import triangles, write_mesh
from wepinns.results.scoring import evaluate
from wepinns.results.solids import blanked
from wepinns.results.surface import write_surfaces
from wepinns.results.verdict import verdict

NAME = "flap_é-2"


@pytest.fixture(autouse=True)
def _coarse(monkeypatch):
    monkeypatch.setattr(mesh, "_CELLS", 40)


def reference_of(problem, answer):
    return Reference("exact", problem, lambda x, t: problem.without_bodies(x, answer(x, t)))


def test_errors_are_of_the_fluid_alone_where_a_nan_still_shows():
    problem = wedge()
    reference = reference_of(problem, exact_wedge)
    scores = evaluate(lambda x, t: (1.01 * reference(x, t)).nan_to_num(99), reference)
    assert scores["errors"]["rho"] == pytest.approx({"l1": 0.01, "l2": 0.01, "linf": 0.01})
    assert set(scores["evaluation"]) == {"reference", "grid", "worst_error"}
    spoilt = evaluate(lambda x, t: reference(x, t).where(x[..., 1:] < 0.9, torch.nan), reference)
    assert math.isnan(spoilt["errors"]["rho"]["l1"])


def test_a_small_body_is_stored_and_judged_close_up():
    problem, exact = immersed(CIRCLE, air(0.1), reach=200), potential(0.1)

    def answer(x, t):
        is_near = x.norm(dim=-1, keepdim=True) < 4
        return exact(x, t) * (1 + is_near * x.new_tensor([0.2, 0, 0, 0]))

    scores = evaluate(answer, reference_of(problem, exact))
    assert scores["errors"]["rho"]["l1"] < 1e-3
    sure = SimpleNamespace(errors={"rho": 0}, by_entropy=False, doubt=SimpleNamespace(place=str))
    assert "near the bodies" in verdict(sure, scores["evaluation"], "")["warnings"][0]
    fields = sample(problem, answer, [problem.end])
    assert fields["rho"].dims == ("y", "x")
    assert (abs(fields.x) < 3).mean() > 0.5
    radius = np.hypot(fields.y, fields.x)
    assert fields["rho"].isnull().equals(radius < 1)


def test_each_member_hides_its_own_shape():
    ramp = {"ramp": {"polygon": [[0.5, 0], [1.5, 0], [1.5, "height"]]}}
    problem = wedge(parameters={"height": {"range": [0.1, 0.5]}}, bodies=ramp)
    x, shares = torch.tensor([[1.4, 0.2]] * 2).double(), torch.tensor([[0.0], [1.0]]).double()
    assert blanked(problem, {"p": x[:, 0]}, x, shares)["p"].isnan().tolist() == [False, True]


def test_triangles_fill_the_fluid_exactly_and_meet_edge_to_edge():
    problem = immersed(CIRCLE * [1, 0.01], air(2), reach=50)
    points, cells = triangles(problem)
    (ax, ay), (bx, by) = (points[cells[:, 1:]] - points[cells[:, :1]]).transpose(1, 2, 0)
    areas = (ax * by - ay * bx) / 2
    assert areas.min() >= 0
    assert areas.sum() == pytest.approx(problem.fluid.region.area, abs=1e-8)
    edges = np.sort(np.stack([cells, np.roll(cells, 1, 1)], -1).reshape(-1, 2)) @ [1, 1j]
    edges, counts = np.unique(edges, return_counts=True)
    ends = np.stack([edges.real, edges.imag], 1)[counts == 1].astype(int)
    rim = shapely.length(shapely.linestrings(points[ends])).sum()
    assert rim == pytest.approx(problem.fluid.region.length)


def test_the_files_make_a_report_that_states_the_length_and_the_point():
    problem = wedge(bodies={NAME: wedge().bodies[0].field})
    reference = reference_of(problem, exact_wedge)
    write_mesh(Path("solution.vtu"), exact_wedge, reference)
    write_surfaces(Path("surface.nc"), exact_wedge, reference)
    data = meshio.read("solution.vtu").point_data
    assert [data["mach"].min(), data["mach"].max()] == pytest.approx([1.6405, 2], 1e-4)
    np.testing.assert_array_equal(data["cp"], data["cp_reference"])
    along = read_fields(RunFolder(Path()), "surface.nc")
    assert set(along["body"].values) == {NAME}

    stored = sample(problem, exact_wedge, [problem.end]).assign(rho_reference=0)
    pictures = [*flow_figures(Path("solution.vtu"), stored), *surface_figures({"wepinn": along})]
    found = forces(problem, exact_wedge, reference)
    tables = force_tables({"forces": found, "model": "wepinn", "evaluation": {}})
    write_page(Path(), "wedge", tables, pictures, facts={}, pdf=False)
    assert {path.stem for path in Path("figures").iterdir()} == {"mach", "schlieren", "surface"}
    assert f"a length of 1 and about (0.75, 0) for {NAME}" in Path("report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("stream", "fields", "figures"),
    [
        ({"u": 1}, {"law": "burgers"}, ["schlieren"]),
        (air(2), {"bodies": {}}, ["mach", "schlieren"]),
    ],
)
def test_pictures_need_no_reference_no_waves_and_no_velocity_or_body(stream, fields, figures):
    def fail(x, t):
        raise NoReference("it is too slow")

    problem, answer = immersed(CIRCLE, stream, **fields), constant(list(stream.values()))
    write_mesh(Path("solution.vtu"), answer, Reference("none", problem, fail))
    stored = sample(problem, answer, [problem.end])
    stored[f"{problem.law.variables[0]}_reference"] = math.nan
    pictures = list(flow_figures(Path("solution.vtu"), stored))
    assert [picture.name for picture in pictures if picture.files(pdf=False)] == figures
