"""Real trainings in two and three dimensions."""

import numpy as np
import pytest
import xarray
from PIL import Image

import wepinns
from tests.helpers import history

SMALL = {"network": {"depth": 3, "width": 16}, "report": False}


@pytest.mark.slow
def test_an_oblique_shock_is_found():
    solution = wepinns.solve("burgers_oblique", steps=200, sampler={"patches": 12}, **SMALL)
    assert solution.metrics["evaluation"]["reference"] == "exact plane wave"
    assert solution.metrics["errors"]["u"]["l1"] < 0.05
    assert xarray.load_dataset(solution.folder / "solution.nc")["u"].dims == ("t", "y", "x")


@pytest.mark.slow
def test_a_wall_an_inflow_and_a_periodic_axis_give_the_bore_of_theory():
    # A stream with u² = g(h* − h)²(h* + h)/(2hh*) is stopped by a bore of depth h*.
    stream = {"h": 1, "u": 0.75**0.5, "v": 0.3}
    problem = wepinns.Problem(
        law={"name": "shallow_water", "g": 1},
        domain={"x": [0, 1], "y": [0, 1], "t": [0, 0.5]},
        initial=stream,
        boundary={"x_min": stream, "x_max": "wall", "y_min": "periodic", "y_max": "periodic"},
    )
    settings = {"sampler": {"patches": 0, "space": 5, "time": 2}, "reference.cells": 16}
    state = wepinns.solve(problem, steps=200, **settings, **SMALL)([0.2, 0.9], 0.4, 0.5)
    assert state["h"] == pytest.approx([1, 2], abs=0.1)
    assert state["v"] == pytest.approx([0.3, 0.3], abs=0.05)


@pytest.mark.slow
def test_the_spherical_blast_keeps_its_contact_and_has_no_expansion_shock():
    solution = wepinns.solve("euler_spherical", steps=300, reference={"cells": 16}, report=False)
    rays = np.array([[1, 0, 0], [0, -0.6, 0.8], [-2 / 3, 1 / 3, -2 / 3]]).T[..., None]

    def at(*radii):
        return solution(*(rays * np.array(radii)), 0.25)

    # Across the contact, at r = 0.6, the density falls by a third and the pressure stays level.
    contact = at(0.56, 0.65)
    assert (contact["rho"][:, 1] < 0.8 * contact["rho"][:, 0]).all()
    assert contact["p"][:, 1] / contact["p"][:, 0] == pytest.approx([1.1] * 3, abs=0.15)

    # The fan keeps the entropy of the gas at rest, and is smooth where the first jump stood.
    fan = at(*np.arange(0.2, 0.425, 0.01))
    assert np.abs(fan["p"] / fan["rho"] ** 1.4 - 1).max() < 0.1
    assert np.abs(np.diff(np.log(fan["rho"]))).max() < 0.1


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [
        {"model": "pinn"},
        {"model": "cvpinn"},
        {"model": "cipinn"},
        {"recipe": "paper", "sampler.volumes": 50},
    ],
    ids=str,
)
def test_every_method_learns_from_a_blast(method):
    solution = wepinns.solve("euler_radial", steps=8, reference={"cells": 16}, **method, **SMALL)
    loss = history(solution.folder)["loss"]
    assert loss.iloc[-1] < loss.iloc[0]


@pytest.mark.slow
def test_a_round_blast_gets_both_references_its_symmetry_a_radial_cut_and_a_film():
    solution = wepinns.solve("circular_dam_break", steps=2, reference={"cells": 16})
    evaluation, figures = solution.metrics["evaluation"], solution.folder / "figures"
    assert evaluation["reference"].endswith("along the radius")
    assert evaluation["first_order"]["reference"] == "first-order Godunov, 16 x 16 cells"
    assert min(evaluation["asymmetry"].values()) > 0
    assert {"radial", "fields_0"} < {path.stem for path in figures.iterdir()}
    with Image.open(figures / "animation.gif") as film:
        assert film.n_frames == 11
