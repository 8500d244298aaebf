"""What the tracked model cannot solve."""

import torch

from wepinns.tracked.data import MOST_BENDS, term_breaks
from wepinns.tracked.outputs import has_shores
from wepinns.tracked.system import System
from wepinns.windows.window import RESOLVED, Window

_PLACES = torch.linspace(0.01, 0.99, 33, dtype=torch.float64)[:, None]


def obstacle(whole: Window) -> str | None:
    """What a problem has that rules it out."""
    problem = whole.problem
    if problem.dim > 1:
        return "more than one dimension"
    if problem.is_steady:
        return "no time"
    if problem.has_free_data:
        return "unknown initial data or sides"
    if problem.ranges and not problem.declared.unknown:
        return "ranges"
    if has_shores(whole) and not _has_free_shores(whole):
        return "dry ground beside a lake, a source, friction or an inflow"
    if problem.is_plain:
        return None
    ground, levels = problem.terms.ground, whole.scales.levels
    if (
        ground
        and levels
        and (problem.terms.diffusion or ground.height(problem.probes).max() >= levels[1])
    ):
        return "a lake that diffuses, or that has a film on its shores"
    if _may_focus(whole):
        return "a shock that may converge on the axis"
    system = System(whole)
    if system.diffuses and not _has_no_jumps(system, whole.layer):
        return "diffusion that is too weak to smooth every front"
    if len(term_breaks(system, 0)) >= MOST_BENDS:
        return f"terms that jump or bend in {MOST_BENDS} places or more"
    return None


def _may_focus(whole: Window) -> bool:
    """Whether a jump's waves have time to reach the axis and return. Their echo is a shock."""
    problem = whole.problem
    if not (problem.terms.symmetry and problem.law.velocity and problem.jumps) or problem.lower > 0:
        return False
    return max(whole.scales.speed) * whole.duration > 2 * problem.jumps[0]


def _has_free_shores(whole: Window) -> bool:
    """Whether one fluid spreads freely. Elsewhere its depth is not smooth up to the shore."""
    problem = whole.problem
    if problem.terms.diffusion or problem.law.depends_on or whole.scales.levels:
        return False
    if any(side.condition.has_data for side in problem.sides):
        return False
    system = System(whole)
    return (
        not system.has_source
        or not system.at(_PLACES, _PLACES.T)
        .source(system.usual.expand(len(_PLACES), len(_PLACES), -1), bed=False)
        .any()
    )


def _has_no_jumps(system: System, layer: float) -> bool:
    """Whether each variable diffuses in every state of the data, or else stays where it is."""
    problem, placed = system.problem, system.at(_PLACES, 0.5)
    states = problem.data_states
    extremes = system.values(states[torch.cat([states.argmin(0), states.argmax(0)])])
    values = torch.cat([extremes, system.usual[None]]).expand(len(_PLACES), -1, -1)
    rates = placed.diffusivity(values)
    diffuses = (layer * rates > RESOLVED * rates.max()).flatten(0, 1).all(0)
    is_still = (placed.fluxes(values)[1] == 0) & (rates == 0)
    return bool((diffuses | (is_still.flatten(0, 1).all(0) & (not problem.jumps))).all())
