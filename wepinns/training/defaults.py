"""What `auto` means: each default, from what is measured of a problem and never from its name."""

from dataclasses import dataclass
from typing import Any, Final, Literal

from wepinns.laws.scalar import ScalarLaw
from wepinns.settings import Count, SmallCount
from wepinns.training.budget import FREE_CROSSINGS, MOST_DETAIL, WHOLE_STEPS
from wepinns.training.outcome import mean_residual
from wepinns.windows.family import off_centre
from wepinns.windows.interfaces import curved_interfaces, has_one_vertex
from wepinns.windows.measures import (
    detail,
    entering_detail,
    has_parameters,
    has_thin_layers,
    is_riemann,
)
from wepinns.windows.window import Window

AUTO: Final = "auto"
WEPINN: Final = "wepinns.models.wepinn.WEPINN"
"""The one model that marches unasked."""
Settings = dict[str, Any]
"""Values under their dotted keys."""

_MOST_CELLS, _MOST_SLABS = 340, 7
"""Bounds on the cost of a Gauss-Newton step, which grows as the square of its cells."""
_LAYER_CELLS = 68
_SHORT_FAMILY = 4.5
"""A family takes one window if its crossings times its detail are below this."""
_MANY_CROSSINGS = 4
_STEADY = 3e-3
"""A steady flow would change by less than this share of its range in a crossing."""


@dataclass(frozen=True)
class Asked:
    """The user's `windows` and `steps`."""

    windows: SmallCount | Literal["auto"]
    steps: Count | Literal["auto"]


def marches(whole: Window) -> bool:
    """Whether `windows=auto` may take more than one window.

    In 3D the grids are too coarse to find fronts on.
    """
    if whole.dim > 1:
        return whole.dim == 2 and _is_tuned_for_patches(whole) and not _keeps_shape(whole)
    if whole.problem.has_free_data:
        return whole.crossings > FREE_CROSSINGS
    if whole.problem.ranges and whole.crossings * max(detail(whole), 3) < _SHORT_FAMILY:
        return False  # Each window would have to learn anew how the members differ.
    return not is_riemann(whole)


def prefers_newton(whole: Window, asked: Asked) -> bool:
    """Gauss-Newton settles a window far sooner. SOAP, given long, makes a lone jump sharper."""
    if whole.dim > 1:
        return _is_tuned_for_patches(whole)
    return asked.windows != 1 or has_parameters(whole)


def for_run(whole: Window, asked: Asked, newton: bool) -> Settings:
    """The defaults that all windows share. Those left out follow each window."""
    dim = whole.dim
    tracking = newton or asked.windows != 1
    steps = WHOLE_STEPS[dim] if asked.steps == AUTO else asked.steps
    settings: Settings = {
        "quad": 3 if dim == 2 else 2,
        "recipe.refinements": {1: 5, 2: 3, 3: 2}[dim],
        "quadrature.share": 0.1 if dim == 1 and newton else 0.2,
        "recipe.kappas": 2 if newton else 4,
        "recipe.tvd": _variation_weight(whole, 1 if tracking else steps, newton),
        # In 1D a first-order step is too small to share out.
        "recipe.threads": 1 if dim == 1 and not newton else None,
        "model.members": 1,
        "model.weights.entropy": 1.0,
        "network.depth": 6 if newton else 8,
        "network.width": 32 if dim > 1 and not newton else 12 if dim == 1 and newton else 16,
        "network.floor": tracking or not whole.problem.is_plain,
        "network.skips": not newton,
        "network.bands": 0,
        "network.carried": False,
        "network.coordinates": 1.0,
        "network.moving_fronts": tracking,
        "penalty.first_epsilon": 1e-4 if newton else 10.0,
        "penalty.epsilon": 1e-4 if newton else 1e-3 if dim == 1 else 2e-3,
        "penalty.wholes": dim > 1 and not newton,
        "penalty.noise": 0.0 if dim == 1 else 0.05,
        "penalty.local": 0.5 if tracking and whole.law.positive else 0.0,
        "sampler.patches": {1: 0, 2: 24, 3: 12}[dim],
        "sampler.size": 1.0,
        "sampler.ramp": 0.3,
        "sampler.follow": 0.75 if tracking else 0.0,
        # A jump's waves have left the box long before such a run ends.
        "sampler.grading": 2.5 if whole.crossings > _MANY_CROSSINGS and is_riemann(whole) else 1.0,
    }
    if newton:
        settings |= _for_newton(1.0, momentum=0.8, memory=0.0, damping=1.0, trust=1.0)
    if newton and has_parameters(whole):
        settings |= _for_members(whole, asked)
    if whole.problem.is_plain:
        settings["network.ansatz"] = _ansatz(whole)
    if dim > 1:
        settings |= {"sampler.space": 2, "sampler.time": 2}
    if dim > 1 and newton and not has_parameters(whole):
        settings |= _for_patches(whole, asked)
    if tracking or has_parameters(whole):
        return settings
    if dim == 1:
        # A longer run gets more cells, or ripples two cells long would be a floor under its error.
        settings["sampler.space"] = max(24, round(0.31 * steps**0.5))
        settings["sampler.time"] = min(max(6, round(6 * whole.crossings)), 24)
    return settings | {"steps": steps, "network.bumps": 0, "optimizer.lr": _rate(whole, steps)}


def _for_newton(lr: float, **method: float) -> Settings:
    keys = {f"optimizer.method.{key}": value for key, value in method.items()}
    return {"optimizer.lr": lr, **keys}


def _for_patches(whole: Window, asked: Asked) -> Settings:
    """Gauss-Newton above 1D, where a step sees only a small part of the waves."""
    keeps_shape = _keeps_shape(whole)
    return _for_newton(1.8, memory=0.85, damping=2.0, trust=0.5) | {
        "quad": 2,
        "recipe.refinements": 2 if keeps_shape or whole.dim == 3 else 3,
        "model.weights.entropy": 0.3,
        "penalty.wholes": True,
        "penalty.noise": 0.05 if keeps_shape else 0.02,
        "network.width": 12 if curved_interfaces(whole) else 16,
        "network.bumps": 0,
        "network.bands": 16,
        "network.carried": asked.windows != 1,
        "network.coordinates": 0.05 if keeps_shape and asked.windows == 1 else 1.0,
        "network.ansatz": "direct",
        "sampler.patches": {2: 32, 3: 12}[whole.dim],
        "sampler.size": 0.3 if keeps_shape else AUTO,
        "sampler.ramp": 0.1 if keeps_shape else 0.3,
    }


def _for_members(whole: Window, asked: Asked) -> Settings:
    """A step sees only a few members, so it must be short, or it would spoil the others."""
    problem = whole.problem
    is_family = bool(problem.ranges) and not problem.is_inverse
    # In a long window, cuts that follow a system's shock leave its contact to spread.
    follows = asked.windows != 1 or whole.is_viscous
    follows |= isinstance(whole.law, ScalarLaw) and bool(off_centre(whole).problem.jumps)
    return {
        "model.members": 4 if is_family else 3 if problem.ranges else 1,
        "optimizer.lr": 0.3 if is_family else 0.5,
        "optimizer.method.momentum": 0.9 if is_family else 0.85,
        "quadrature.share": 0.2,
        "sampler.follow": 0.75 if follows else 0.0,
        "network.width": 20 if is_family else 16,
        "network.skips": True,
        "network.moving_fronts": asked.windows != 1,
    }


def for_window(window: Window, steps: int) -> Settings:
    """More bumps than the waves need leave ripples, and many waves need many each."""
    waves = min(detail(window) + 2 * entering_detail(window), MOST_DETAIL)
    cells = max(round(18 + 5 * waves), _LAYER_CELLS * has_thin_layers(window))
    slabs, bumps = min(round(_MOST_CELLS / cells), _MOST_SLABS), round(3 + 2 * waves + waves**2 / 4)
    problem = window.problem
    if problem.has_free_data:
        cells, slabs, bumps = max(cells, 36), round(min(4 + 4 * window.crossings, 16)), 0
    if problem.ranges:  # The members of a step share its cost.
        cells, slabs = round(0.7 * min(cells, 50)), round(min(max(2 + 3 * window.crossings, 3), 8))
        bumps = 0 if window.is_first and window.is_last else bumps
    return {
        "sampler.space": cells,
        "sampler.time": slabs,
        # Small patches would overlook the energy that a blast loses as it starts.
        "sampler.size": 1.0 if window.is_first else 0.5,
        "network.bumps": bumps,
        "network.ansatz": _ansatz(window),
        "optimizer.lr": _rate(window, steps),
    }


def _keeps_shape(whole: Window) -> bool:
    """Whether it is a Riemann problem above 1D, whose waves only grow, and do not come back."""
    is_open = all(side.condition.is_open for side in whole.problem.sides)
    return whole.problem.is_plain and is_open and has_one_vertex(whole)


def _is_tuned_for_patches(whole: Window) -> bool:
    return not (isinstance(whole.law, ScalarLaw) or has_parameters(whole))


def _ansatz(window: Window) -> str:
    """Over many crossings, a network that starts from nothing may find another steady state."""
    if has_parameters(window):
        return "direct"
    if not window.problem.is_plain:
        unrest = mean_residual(window, window.initial)
        if unrest < _STEADY * max(1, window.crossings):
            return "held"
    return "direct" if window.dim == 1 or isinstance(window.law, ScalarLaw) else "fading"


def _rate(window: Window, steps: int) -> float:
    """SOAP's. At a fixed rate a longer run's weights would wander further, and leave ripples.

    A system's contacts need twice a scalar law's rate to become sharp.
    """
    contacts = window.dim == 1 and len(window.law.variables) > 1
    return float(min(0.03, (1.2 if contacts else 0.6) / steps**0.5))


def _variation_weight(whole: Window, steps: int, newton: bool) -> float:
    """The one-sided term flattens a fan a little, which would be a floor under a long run's error.

    Above 1D, an oblique shock or slip line can break its bound. But a 3D system needs it, or it
    keeps an expansion shock. A scalar law's bound is for an even flux, and diffusion does its job.
    """
    law = whole.law
    if isinstance(law, ScalarLaw) and (law.depends_on or whole.is_viscous):
        return 0.0
    if whole.dim == 1:
        return 0.05 if newton else float(min(0.03, 2.4 / steps**0.5))
    if newton and len(law.variables) > 1 and not _keeps_shape(whole):
        return 0.02 if whole.dim == 2 else 0.05
    return 0.03 if len(law.variables) > 1 and (whole.dim == 3 or not law.has_entropy) else 0.0
