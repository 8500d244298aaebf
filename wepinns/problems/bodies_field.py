"""The `bodies` field of a problem."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import contourpy
import numpy as np
import shapely

from wepinns.formulas import Formula
from wepinns.problems.body import Body
from wepinns.problems.boundary_field import SideReader
from wepinns.problems.box import Box
from wepinns.reading.schema import by_name, in_field, number


def read_bodies(given: Mapping[str, Any], box: Box, reader: SideReader) -> list[Body]:
    bodies = []
    for name, field in given.items():
        with in_field(name):
            field = by_name(field, ["where", "polygon", "file", "boundary"])
            if "file" in field:
                field["polygon"] = np.loadtxt(Path(field.pop("file")), skiprows=1).tolist()
            if "polygon" in field:
                shape = shapely.Polygon(
                    [[number(value, reader.scope) for value in row] for row in field["polygon"]]
                )
            else:
                shape = _where(Formula(field["where"], box.axes, reader.scope), box)
            condition, _ = reader.condition(field.get("boundary", "wall"))
            bodies.append(Body(name, shape, condition, field))
    return bodies


def _where(condition: Formula, box: Box) -> Any:
    import torch

    x = 1.1 * (box.grid(300) - (box.lower + box.upper) / 2) + (box.lower + box.upper) / 2
    parts = []
    for text in condition.switches:
        level = Formula(text, box.axes).at(x)
        filled = contourpy.contour_generator(*x.numpy().transpose(2, 0, 1), level.numpy())
        parts += [shapely.LineString(line) for line in filled.lines(0.0)]
    frame = shapely.box(*(x[2, 2]).tolist(), *(x[-3, -3]).tolist()).exterior
    pieces = shapely.polygonize([shapely.union_all([*parts, frame])]).geoms
    inside = [p for p in pieces if condition.at(torch.tensor(p.representative_point().coords[0]))]
    return shapely.union_all(inside)
