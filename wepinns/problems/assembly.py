"""The last steps in building a problem, which need to know the states that its data take."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from wepinns.errors import InputError
from wepinns.laws.base import Law, State
from wepinns.laws.checks import check_conserved, check_law
from wepinns.laws.formula import Typed
from wepinns.laws.limits import inner_state, mended, seeded
from wepinns.problems.boundary import Face, Side
from wepinns.problems.box import OFF_CENTRE
from wepinns.problems.ground import Ground
from wepinns.problems.law_field import constants
from wepinns.problems.terms import Term
from wepinns.problems.user_condition import Missing, check_users
from wepinns.reading.schema import EQUATION, in_field

if TYPE_CHECKING:
    from wepinns.problems.problem import Problem


def settled_law(problem: "Problem", states: State) -> Law:
    law, x = problem.law, problem.probes
    if isinstance(law, Typed):
        place = {n: low + OFF_CENTRE * (high - low) for n, (low, high) in problem.domain.items()}
        law = replace(law, place={name: place[name] for name in law.depends_on})
        law = seeded(mended(law, states), states)
    check_conserved(law, states)
    check_law(law, states)
    for t in (problem.start, problem.end) if law.depends_on else ():
        flux = law.at(problem._coordinates(x, t)).flux(problem.initial(x)).flatten(1)
        problem.require(flux.isfinite().all(1), x, f"the flux is not finite at t = {t:g},")
    return law


def build_ground(problem: "Problem", given: dict[str, Any]) -> Ground | None:
    if not given:
        return None
    g = constants(problem.law)["g"]
    return Ground(given, problem, g, problem.scope, lambda x: problem.data(x)[..., 0])


def build_term(problem: "Problem", name: str, given: Any) -> Term | None:
    if given is None:
        return None
    law, x, state = problem.law, problem.probes, problem.initial(problem.probes)
    with in_field(name):
        term = Term(given, law, problem.axes, {**constants(law), **problem.scope})
        for t in (problem.start, problem.end):
            at = problem._coordinates(x, t)
            if term(at, state).isnan().any():
                term.towards = inner_state(problem.data_states, law)
            values = term(at, state)
            problem.require(values.isfinite().all(1), x, f"is not finite at t = {t:g},")
            if name == "diffusion":
                problem.require((values >= 0).all(1), x, f"is negative at t = {t:g},")
    return term if any(term.acts_on) else None


def crossing_time(problem: "Problem") -> float:
    """How long the data's fastest wave, or their diffusion, takes to cross the domain."""
    law, x, length = problem.law, problem.probes, float((problem.upper - problem.lower).max())
    states = problem.data_states[:: len(problem.data_states) // 1000 + 1]
    speeds = [speed for axis in range(law.dim) for speed in law.wave_speeds(states, axis)]
    diffusivity = problem.diffusivity(x, x[:, 0] * 0, problem.initial(x)).max()
    rate = max(float(speed.nan_to_num(0, 0, 0).abs().max()) for speed in speeds) / length
    rate += float(diffusivity) / length**2
    return 1 / rate if rate > 1e-40 else 1.0


def check_users_sides(problem: "Problem") -> None:
    for side in problem.sides:
        if side.is_users and not isinstance(side.condition, Missing):
            with in_field(f"boundary {side.name}"):
                check_users(side.condition, *_at_start(problem, side))


def check_sides(problem: "Problem") -> None:
    diffusion = problem.diffusion
    diffuses = diffusion.acts_on if diffusion else [False] * len(problem.law.variables)
    for side in problem.sides:
        with in_field(f"boundary {side.name}"):
            side.condition.check(*_at_start(problem, side), diffuses)


def check_unknowns(problem: "Problem", fields: Mapping[str, Any]) -> None:
    if problem.is_inverse and not problem.fitted:
        raise InputError("measurements: something is unknown, so there must be some to fit")
    if problem.unknown_functions and (problem.ranges or problem.has_free_data):
        raise InputError(
            "an unknown function cannot be fitted beside unknown numbers, ranges, or unknown "
            "initial data or sides"
        )
    if problem.has_free_data and problem.ranges and not problem.declared.unknown:
        raise InputError("a family needs its initial data and its sides; none may be unknown")
    if not problem.ranges:
        return
    ends = [end for pair in fields["domain"].values() for end in pair]
    if any(map(problem.varies, [*ends, *(fields.get("times") or [])])):
        raise InputError("the domain and the times cannot use an unknown or a range")
    if unused := problem.declared.unused_by([fields.get(name) for name in EQUATION]):
        raise InputError(
            f"parameters: {unused[0]} varies, but nothing uses it. A law takes a parameter by "
            "name, as in {name: euler, gamma: my_gamma}"
        )


def _at_start(problem: "Problem", side: Side) -> tuple[Face, State]:
    """A side at many times, and the initial state there."""
    x, t = (part[:, ::16] for part in problem.side_samples(side))
    return problem.face(side, x, t), problem.initial(x)
