"""From the fields of a problem file to its parts, with each checked once."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
import torch

from wepinns.errors import InputError
from wepinns.formulas import Parameters
from wepinns.functions import check_range
from wepinns.geometry.box import OFF_CENTRE, Box, Points
from wepinns.laws.base import Law, State
from wepinns.laws.checks import check_conserved, check_law
from wepinns.laws.formula import Typed
from wepinns.laws.limits import inner_state, mended, seeded
from wepinns.problems import calls, consistency
from wepinns.problems.bodies.field import read_bodies, with_condition
from wepinns.problems.bodies.fluid import Fluid
from wepinns.problems.checks import check_initial
from wepinns.problems.define_field import read_definitions, with_definitions
from wepinns.problems.domain import Domain
from wepinns.problems.ground import Ground
from wepinns.problems.initial import Regions, Table, build_initial
from wepinns.problems.jumps import switch_points
from wepinns.problems.law_field import build_law, constants, ground_field
from wepinns.problems.measurements import (
    at_time,
    build_gauges,
    stand_in,
)
from wepinns.problems.posed import Posed
from wepinns.problems.sides.field import SideReader
from wepinns.problems.states import data_states
from wepinns.problems.steady import check_at_rest, check_steady, check_timeless
from wepinns.problems.symmetry import build_pressure, read_symmetry
from wepinns.problems.term import Term
from wepinns.problems.terms import Terms
from wepinns.reading.functions import read_functions
from wepinns.reading.parameters import Declared
from wepinns.reading.schema import Fields, by_name, in_field, is_unknown

_ACROSS = 17


def assembled(fields: Mapping[str, Any]) -> Posed:
    fields = by_name(fields, list(Fields.model_fields))
    given, declared = _read(fields)
    domain = _domain(given)
    with in_field("symmetry"):
        symmetry = read_symmetry(given.symmetry, domain.domain)
    law, scope = _law(given, domain)
    if domain.is_steady:
        check_steady(given, law, scope)
    with in_field("bodies"):
        bodies = read_bodies(given.bodies, domain, scope)
        fluid = Fluid(domain, bodies) if domain.dim == 2 else None
    problem = _with_data(replace(domain, bodies=bodies, fluid=fluid), given, declared, law, scope)
    problem = _with_sides(problem, at_axis=bool(symmetry) and given.domain["x"][0] == 0)
    problem = _with_terms(problem, symmetry, states := data_states(problem))
    if problem.is_steady:
        problem = _lasting(problem, given.time_unit or crossing_time(problem, states))
    calls.check_used(problem.functions, fields)
    calls.check_ranges(problem)
    consistency.check_sides(problem)
    consistency.check_unknowns(problem, fields)
    bed = ground_field(given.law).get("bed")
    return replace(
        problem,
        has_varying_bed=isinstance(bed, str) and problem.varies(bed),
        in_domain=frozenset(declared.used_by(fields["domain"])),
    )


def _read(fields: dict[str, Any]) -> tuple[Fields, Declared]:
    """First those that name something for the formulas."""
    with in_field("functions"):
        functions = read_functions(fields.get("functions"))
    with in_field("parameters"):
        declared = Declared.read(fields.get("parameters") or {}, functions)
        parameters = declared.numbers(declared.middle)
    with in_field("define"):
        define = read_definitions(fields.get("define"), parameters)
    calls.check_free(functions, define, "a named formula")
    check_at_rest(fields.get("domain"), define)
    return Fields.read(fields, parameters=parameters, define=define, functions=functions), declared


def _domain(given: Fields) -> Domain:
    """As yet with no bodies, and with no periodic axis."""
    start, end = span = given.domain.get("t", [0.0, 1.0])
    limits, times, is_steady = (
        given.domain | {"t": span},
        given.times or [end],
        "t" not in given.domain,
    )
    return Domain(limits, start, end, times, is_steady, [], None)


def _law(given: Fields, box: Box) -> tuple[Law, Parameters]:
    scope: Parameters = {**given.functions, **given.parameters, **given.define}
    with in_field("law"):
        law = build_law(given.law, box.dim, scope)
    own = [*law.variables, *law.conserved_names, *constants(law)]
    calls.check_free(given.functions, own, "one of the law's own quantities")
    scope = {**constants(law), **scope} if given.define else scope
    with in_field("define"):
        return with_definitions(law, list(given.define), box.axes, scope), scope


def _with_data(
    domain: Domain, given: Fields, declared: Declared, law: Law, scope: Parameters
) -> Posed:
    with in_field("measurements"):
        gauges = build_gauges(given.measurements, given.domain, law)
    consistency.check_gauges(domain, gauges)
    with in_field("initial"):
        fitted = [gauge for gauge in gauges if gauge.fit]
        initial = stand_in(fitted, law) if is_unknown(given.initial) else given.initial
        # The initial data may use a named formula that has the time in it.
        at_start = {**scope, "t": domain.start} if given.define else scope
        data = build_initial(initial, domain.axes, law.variables, at_start)
        probes = _probes(domain, data)
        check_range(given.functions, lambda: data(probes))
        check_initial(domain, data, law, probes)
    states = data(probes)
    with in_field("law"):
        check_range(given.functions, lambda: law.conserved(states))
        check_conserved(law, states)
    return Posed(
        **domain.parts(),
        given=given,
        declared=declared,
        scope=scope,
        law=seeded(law, states),
        data=data,
        probes=probes,
        strays_in_bodies=_strays_in_bodies(domain, data, states),
        measurements=gauges,
        sides=[],
        terms=Terms(),
    )


def _probes(domain: Domain, data: Regions | Table) -> Points:
    probes = [domain.samples.reshape(-1, domain.dim), domain.inset]
    if domain.dim == 1:
        edges = switch_points(data.switches, "x", data.scope, *domain.inset[:, 0].tolist())
        wide = edges.diff() > 1e-9 * (domain.upper - domain.lower)
        probes.append(edges[:-1].lerp(edges[1:], OFF_CENTRE)[wide, None])
    if domain.bodies and domain.fluid:
        probes = [x[~domain.in_body(x)] for x in probes]
        probes.append(domain.lower.new_tensor([*domain.fluid.region.point_on_surface().coords]))
    return torch.cat(probes)


def _strays_in_bodies(domain: Domain, data: Regions | Table, states: State) -> bool:
    low, high = states.aminmax(dim=0)
    for part in shapely.get_parts([body.shape for body in domain.bodies]):
        ticks = np.linspace(part.bounds[:2], part.bounds[2:], _ACROSS)
        x = domain.inside(torch.cartesian_prod(*torch.tensor(ticks).T))
        if not torch.equal((values := data(x)).clamp(low, high), values):
            return True
    return False


def _with_sides(problem: Posed, at_axis: bool) -> Posed:
    law, scope, states = problem.law, problem.scope, problem.data(problem.probes)
    with in_field("boundary"):
        reader = SideReader(law, scope, states.new_tensor(inner_state(states, law)))
        sides = reader.sides(problem.given.boundary, problem.axes, at_axis)
    with in_field("bodies"):
        for body in problem.bodies if problem.is_steady else ():
            check_timeless(f"{body.name}: boundary", body.field.get("boundary"), law, scope)
        bodies = [with_condition(body, reader) for body in problem.bodies]
    periodic = [side.condition.wraps for side in sides[::2]]
    problem = replace(problem, sides=sides, periodic=periodic, bodies=bodies)
    consistency.check_users_sides(problem)
    return problem


def _with_terms(problem: Posed, symmetry: int, states: State) -> Posed:
    given, data, ground, pressure = problem.given, problem.data, None, None
    with in_field("law"):
        problem = replace(problem, law=(law := _settled_law(problem, states)))
        if field := ground_field(given.law):
            g = constants(law)["g"]
            ground = Ground(field, problem, g, problem.scope, lambda x: data(x)[..., 0])
    source = _term(problem, states, "source", given.source)
    diffusion = _term(problem, states, "diffusion", given.diffusion)
    if symmetry:
        with in_field("symmetry"):
            if problem.periodic[0]:
                raise InputError("a radius cannot be periodic")
            scope = {**constants(law), **problem.scope}
            pressure = build_pressure(given.symmetry, law, states, scope)
    return replace(problem, terms=Terms(source, diffusion, ground, symmetry, pressure))


def _lasting(steady: Posed, unit: float) -> Posed:
    return replace(
        steady,
        domain=steady.domain | {"t": [0.0, unit]},
        end=unit,
        times=[unit],
        given=steady.given.model_copy(update={"time_unit": unit}),
        measurements=at_time(steady.measurements, unit),
    )


def _settled_law(problem: Posed, states: State) -> Law:
    law, x = problem.law, problem.probes
    if isinstance(law, Typed):
        place = {n: low + OFF_CENTRE * (high - low) for n, (low, high) in problem.domain.items()}
        law = replace(law, place={name: place[name] for name in law.depends_on})
        law = seeded(mended(law, states), states)
    check_conserved(law, states)
    check_law(law, states)
    for t in (problem.start, problem.end) if law.depends_on else ():
        flux = law.at(problem.at(x, t)).flux(problem.initial(x)).flatten(1)
        problem.require(flux.isfinite().all(1), x, f"the flux is not finite at t = {t:g},")
    return law


def _term(problem: Posed, states: State, name: str, given: Any) -> Term | None:
    if given is None:
        return None
    law, x, state = problem.law, problem.probes, problem.initial(problem.probes)
    with in_field(name):
        term = Term(given, law, problem.axes, {**constants(law), **problem.scope})
        for t in (problem.start, problem.end):
            at = problem.at(x, t)
            if term(at, state).isnan().any():
                term.towards = inner_state(states, law)
            values = term(at, state)
            problem.require(values.isfinite().all(1), x, f"is not finite at t = {t:g},")
            if name == "diffusion":
                problem.require((values >= 0).all(1), x, f"is negative at t = {t:g},")
    return term if any(term.acts_on) else None


def crossing_time(problem: Posed, every: State) -> float:
    """How long the data's fastest wave, or their diffusion, takes to cross the domain."""
    law, x, length = problem.law, problem.probes, float((problem.upper - problem.lower).max())
    states = every[:: len(every) // 1000 + 1]
    speeds = [speed for axis in range(law.dim) for speed in law.wave_speeds(states, axis)]
    diffusivity = problem.diffusivity(x, x[:, 0] * 0, problem.initial(x)).max()
    rate = max(float(speed.nan_to_num(0, 0, 0).abs().max()) for speed in speeds) / length
    rate += float(diffusivity) / length**2
    return 1 / rate if rate > 1e-40 else 1.0
