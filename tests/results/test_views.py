import shutil

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest

import wepinns
from tests.helpers import ROOT

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def stored(name):
    return wepinns.load(shutil.copytree(ROOT / "tests/results" / name, "run"))


@pytest.mark.parametrize("name", ["format_2/finished", "format_2/interrupted"])
def test_the_dataset_and_the_plot_show_the_solution_as_far_as_it_has_come(name):
    solution = stored(name)
    fields = solution.to_xarray()
    values = solution(fields.x, fields.t.values[:, None])["u"]
    # The stored fields were computed in single precision, whose rounding a shock magnifies.
    np.testing.assert_allclose(fields["u"], values, atol=1e-4)
    (ax,) = solution.plot().axes
    curves = {line.get_label(): line.get_ydata() for line in ax.lines}
    np.testing.assert_allclose(curves[f"t = {float(fields.t[-1]):g}"], values[-1], atol=1e-4)
    assert ("reference" in curves) == name.endswith("finished")


def test_a_plane_has_the_axes_that_paraview_needs_and_a_map_for_each_variable():
    solution = stored("format_1/planar")
    fields = solution.to_xarray()
    assert all(values.dims == ("t", "y", "x") for values in fields.values())
    assert [fields[axis].attrs.get("axis") for axis in "tyx"] == ["T", None, None]
    titles = [ax.get_title().split()[0] for ax in solution.plot().axes if ax.get_title()]
    assert titles == list(fields)
