"""Running SU2 on a case."""

import os
import subprocess
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import LinearNDInterpolator

from experiments.su2.cases import GAMMA, Case, Pressure
from wepinns.errors import WepinnsError
from wepinns.problems.bodies.fluid import SIDES
from wepinns.reference.spacing import Spacing
from wepinns.reference.triangulation import sides, triangulate

_VTK_TYPES = {2: 3, 3: 5, 4: 9}
"""By the number of corners."""
_STEPS_A_CELL = 80
"""A bow shock creeps to its place by a small part of a cell in each step."""
_SETTINGS = """
SOLVER= EULER
FREESTREAM_PRESSURE= 1e5
FREESTREAM_TEMPERATURE= 288
REF_DIMENSIONALIZATION= FREESTREAM_PRESS_EQ_ONE
MESH_FILENAME= mesh.su2
MARKER_EULER= (body)
MARKER_MONITORING= (body)
MARKER_FAR= (stream)
TIME_DISCRE_FLOW= EULER_IMPLICIT
LINEAR_SOLVER_PREC= ILU
LINEAR_SOLVER_ERROR= 0.1
CONV_CAUCHY_ELEMS= 30
OUTPUT_FILES= (RESTART_ASCII)
OUTPUT_WRT_FREQ= 100000
"""
# Sharper fluxes and limiters get the stagnation pressure far wrong at Mach 8.
_BLUNT = """
MARKER_SUPERSONIC_OUTLET= (outlet)
CONV_NUM_METHOD_FLOW= ROE
ENTROPY_FIX_COEFF= 0.3
MUSCL_FLOW= YES
SLOPE_LIMITER_FLOW= VENKATAKRISHNAN
CFL_NUMBER= 1.5
CONV_FIELD= DRAG
CONV_CAUCHY_EPS= 1e-7
"""
_TRANSONIC = """
CONV_NUM_METHOD_FLOW= JST
CFL_NUMBER= 10
CFL_ADAPT= YES
CFL_ADAPT_PARAM= (0.5, 1.2, 10, 1000)
CONV_FIELD= LIFT
CONV_CAUCHY_EPS= 3e-6
"""


@dataclass(frozen=True)
class Mesh:
    points: np.ndarray
    cells: np.ndarray
    markers: dict[str, np.ndarray]

    def text(self) -> str:
        lines = ["NDIME= 2", f"NELEM= {len(self.cells)}", *_elements(self.cells)]
        lines += [f"NPOIN= {len(self.points)}", *(f"{x:.15g} {y:.15g}" for x, y in self.points)]
        lines.append(f"NMARK= {len(self.markers)}")
        for name, segments in self.markers.items():
            lines += [f"MARKER_TAG= {name}", f"MARKER_ELEMS= {len(segments)}", *_elements(segments)]
        return "\n".join([*lines, ""])


def solve(program: Path, case: Case, cells: int, folder: Path) -> tuple[str, Pressure]:
    """How it was solved, and the pressure that it found."""
    mesh = _shock_layer(case.mach, cells) if case.is_blunt else _triangles(case, 3 * cells)
    stream = f"GAMMA_VALUE= {GAMMA}\nMACH_NUMBER= {case.mach}\nAOA= {case.degrees}"
    stream += f"\nITER= {_STEPS_A_CELL * cells}"
    (folder / "mesh.su2").write_text(mesh.text())
    (folder / "flow.cfg").write_text(stream + _SETTINGS + (_BLUNT if case.is_blunt else _TRANSONIC))
    done = subprocess.run(
        [program.resolve(), "flow.cfg"],
        cwd=folder,
        env=os.environ | {"OMP_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    if done.returncode or not (written := list(folder.glob("restart*.csv"))):
        raise WepinnsError(f"SU2 failed on the {case.name}:\n{(done.stdout + done.stderr)[-1000:]}")
    flow, steps = pd.read_csv(written[0]), len(pd.read_csv(folder / "history.csv"))
    kinetic = (flow["Momentum_x"] ** 2 + flow["Momentum_y"] ** 2) / flow["Density"] / 2
    pressure = LinearNDInterpolator(flow[["x", "y"]], (GAMMA - 1) * (flow["Energy"] - kinetic), 1)
    return f"SU2, {len(mesh.cells)} cells, {steps} steps", pressure


def _shock_layer(mach: float, cells: int) -> Mesh:
    """Quadrilaterals from the cylinder's front to an ellipse beyond Billig's bow shock."""
    stand_off = 0.386 * np.exp(4.67 / mach**2)
    angle = np.linspace(-np.pi / 2, np.pi / 2, 2 * cells + 1)
    wall = np.c_[-np.cos(angle), -np.sin(angle)]
    points = np.linspace(wall, wall * [1 + 1.4 * stand_off, 2 + 3.2 * stand_off], cells + 1)
    at = np.arange(points.size // 2).reshape(cells + 1, -1)
    corners = np.dstack([at[:-1, :-1], at[1:, :-1], at[1:, 1:], at[:-1, 1:]])
    lines = {"body": [at[0]], "stream": [at[-1]], "outlet": [at[:, 0], at[:, -1]]}
    markers = {
        name: np.array([pair for line in some for pair in pairwise(line)])
        for name, some in lines.items()
    }
    return Mesh(points.reshape(-1, 2), corners.reshape(-1, 4), markers)


def _triangles(case: Case, cells: int) -> Mesh:
    """Those of the reference. SU2 keeps its states at their corners."""
    assert case.problem.fluid
    points, triangles, owners = triangulate(case.problem.fluid, Spacing(case.problem, cells))
    pairs = sides(triangles)
    _, first, counts = np.unique(np.sort(pairs), axis=0, return_index=True, return_counts=True)
    outline = pairs[first[counts == 1]]
    on_body = owners[outline[:, 0]] >= SIDES
    used = np.unique(triangles)
    markers = {"body": outline[on_body], "stream": outline[~on_body]}  # Their points come first.
    return Mesh(points[used], used.searchsorted(triangles), markers)


def _elements(corners: np.ndarray) -> list[str]:
    return [" ".join(map(str, [_VTK_TYPES[len(row)], *row])) for row in corners]
