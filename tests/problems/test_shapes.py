from math import pi

import numpy as np
import pytest
import shapely

from wepinns import InputError
from wepinns.formulas import Formula
from wepinns.geometry.box import Box
from wepinns.geometry.shapes import read_shape

NACA = "abs(y) < 0.6*(0.2969*sqrt(x) - 0.126*x - 0.3516*x^2 + 0.2843*x^3 - 0.1036*x^4)"
NACA_AREA = 1.2 * (0.2969 * 2 / 3 - 0.126 / 2 - 0.3516 / 3 + 0.2843 / 4 - 0.1036 / 5)


def shape(half=3, scope=None, **field):
    return read_shape(field, Box({"x": [-half, half], "y": [-half, half]}), scope or {})[0]


def vertices(polygon):
    return shapely.get_coordinates(polygon)[:-1]


@pytest.mark.parametrize("seed", range(3))
def test_a_circle_anywhere_gets_even_vertices_that_lie_on_it(seed):
    a, b, r = np.random.default_rng(seed).uniform([-40, -40, 0.05], [40, 40, 2]).tolist()
    disc = shape(50, {"a": a, "b": b, "r": r}, where="(x - a)^2 + (y - b)^2 < r^2")
    points = vertices(disc) - [a, b]
    chords = np.hypot(*np.diff(points, axis=0).T)
    assert 200 <= len(points) <= 300
    assert np.hypot(*points.T) == pytest.approx(r, rel=3e-6)
    assert chords.max() < 1.1 * chords.min()
    assert disc.length == pytest.approx(2 * pi * r, rel=1e-4)
    assert disc.exterior.is_ccw


@pytest.mark.parametrize(
    ("where", "corners"),
    [
        ("x > 0.6 and y < 0.2", [(0.6, 0.2), (0.6, -3.3), (3.3, -3.3), (3.3, 0.2)]),
        ("abs(x) + abs(y) < 1", [(1, 0), (0, 1), (-1, 0), (0, -1)]),
        ("max(abs(x), abs(y)) < 1", [(1, 1), (-1, 1), (-1, -1), (1, -1)]),
        ("abs(y) < 0.001*x and not x > 1", [(0, 0), (1, 0.001), (1, -0.001)]),
    ],
)
def test_straight_edges_have_exact_corners_and_no_other_vertices(where, corners):
    assert sorted(map(tuple, vertices(shape(where=where)).round(8).tolist())) == sorted(corners)


@pytest.mark.parametrize(
    ("where", "area", "pieces", "holes"),
    [
        ("1 < x^2 + y^2 < 4", 3 * pi, 1, 1),
        ("(abs(x) - 30)^2 + y^2 < 1", 2 * pi, 2, 0),
        ("max(abs(x) - 1, 0)^2 + y^2 < 1", 4 + pi, 1, 0),
        ("abs(y) < (1 - x^2)^0.5", pi, 1, 0),
        ("(0.8*x + 0.6*y)^2 + 100*(0.8*y - 0.6*x)^2 < 1", pi / 10, 1, 0),
        ("sqrt(x^2 + y^2) < 1 + 0.3*cos(5*atan2(y, x))", 1.045 * pi, 1, 0),
    ],
)
def test_a_condition_has_its_area_pieces_and_holes(where, area, pieces, holes):
    parts = shapely.get_parts(shape(50, where=where))
    assert shapely.area(parts).sum() == pytest.approx(area, rel=1e-3)
    assert (len(parts), shapely.get_num_interior_rings(parts).sum()) == (pieces, holes)


@pytest.mark.parametrize("degrees", [0, 16])
def test_an_aerofoil_keeps_its_round_nose_and_its_sharp_tail(degrees):
    c, s = np.cos(np.radians(degrees)).item(), np.sin(np.radians(degrees)).item()
    scope = {"along": f"{c}*x + {s}*y", "across": f"{c}*y - {s}*x"}
    wing = shape(50, scope, where=NACA.replace("x", "along").replace("y", "across"))
    assert wing.geom_type == "Polygon"
    assert wing.area == pytest.approx(NACA_AREA, rel=1e-3)
    assert np.hypot(*(vertices(wing) - [c, s]).T).min() < 1e-5
    assert wing.exterior.distance(shapely.Point(0, 0)) < 1e-4
    assert np.hypot(*np.diff(vertices(wing), axis=0).T).min() > 1e-4


@pytest.mark.parametrize("seed", range(3))
def test_a_shape_holds_the_points_at_which_its_condition_does(seed):
    a, b, c, d, e, f = np.random.default_rng(seed).uniform(-1, 1, 6).round(1)
    where = f"((x - {a})^2 + y^2 < 2 or abs(x - {b}) + abs(y - {c}) < 1) and y > {d}*sin(x) + {e}"
    where += f" and not max(abs(x - {f}), abs(y)) < 0.3"
    found, points = shape(where=where), Box({"x": [-3, 3], "y": [-3, 3]}).grid(70).flatten(0, 1)
    wrong = shapely.contains_xy(found, points) != Formula(where, "xy").at(points).bool().numpy()
    assert (shapely.distance(found.boundary, shapely.points(points.numpy()[wrong])) < 3e-4).all()


@pytest.mark.parametrize("waves", [10, 40])
def test_a_shape_of_too_many_pieces_is_refused_from_a_rough_outline(waves):
    with pytest.raises(InputError, match="points or more, and the limit is 5,000"):
        shape(where=f"sin({waves}*x)*sin({waves}*y) > 0.5")


def test_a_polygon_may_run_either_way_and_repeat_its_points():
    points = [[0, 0], ["2*a", 0], [2, 0], [2, "a"]]
    for given in (points, points[::-1], [*points, points[0]]):
        triangle = shape(scope={"a": 1}, polygon=given)
        assert (triangle.area, len(vertices(triangle)), triangle.exterior.is_ccw) == (1, 3, True)


def test_a_polygon_is_scaled_then_turned_anticlockwise_then_shifted():
    placing = {"scale": 2, "rotate": "a", "shift": [1, 0]}
    placed = shape(scope={"a": 90}, polygon=[[0, 0], [1, 0], [1, 0.5]], **placing)
    assert vertices(placed) == pytest.approx(np.array([[1, 0], [1, 2], [0, 2]]))


def test_a_trailing_edge_may_cross_itself_by_a_rounding_error():
    assert shape(polygon=[[1, -1e-17], [0.3, 0.1], [0, 0], [0.3, -0.1], [1, 1e-17]]).is_valid
