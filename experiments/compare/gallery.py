"""The cases that a release is held to. To add one, put its name in a group."""

from experiments.unknowns.cases import CASES as FITS
from wepinns.errors import InputError, unknown

# A name is that of a built-in problem, or of a fit in experiments/unknowns/cases.py.
# fmt: off
GROUPS = {
    "paper": ["burgers_shock", "burgers_pulse", "burgers_sine", "bl_compound", "bl_pulse", "sod"],
    "riemann": [
        "lax", "toro_rarefactions", "toro_blast", "sod_si", "dam_break", "dam_break_dry",
        "traffic_red", "traffic_green", "burgers_fan",
    ],
    "marching": [
        "advect_long", "slosh", "closed_tube", "signal", "burgers_modes", "shu_osher",
        "blast_waves", "square_wave", "wall_reflection", "bump",
    ],
    "equations": [
        "speed_limit", "koval", "heat_dominated", "viscous_burgers", "river", "acoustic_pulse",
        "column", "rain", "nozzle", "flume",
    ],
    "textbook": [
        "water_tube", "relativistic_tube", "langmuir", "settling", "traffic_light", "valve",
        "leblanc", "sedov", "inflow_at_axis", "carried_shapes",
    ],
    "2d": [
        "euler_quadrant", "euler_radial", "lax_liu_12", "circular_dam_break", "burgers_oblique",
        "slotted_disk",
    ],
    "3d": ["burgers_oblique_3d", "euler_spherical"],
    "families": ["tube_family", "bl_family", "sine_family"],
    "fits": [*FITS],
}
# fmt: on
CASES = [case for group in GROUPS.values() for case in group]


def select(names: list[str]) -> list[str]:
    """The cases that these names of cases and groups stand for, each once."""
    for name in names:
        if name not in GROUPS and name not in CASES:
            raise InputError(unknown("case or group", name, [*GROUPS, *CASES]))
    return list(dict.fromkeys(case for name in names for case in GROUPS.get(name, [name])))
