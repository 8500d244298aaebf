"""The boundary conditions that are a single word."""

from wepinns.laws.base import Law, State
from wepinns.problems.boundary import BoundaryCondition, Face


class Outflow(BoundaryCondition):
    is_open, has_data = True, False


class Periodic(BoundaryCondition):
    wraps, has_data = True, False


class Unknown(BoundaryCondition):
    is_free, has_data = True, False


class Wall(BoundaryCondition):
    """A mirror, behind which the flow is the same with its normal velocity reversed."""

    is_closed, has_data = True, False

    def outer(self, face: Face, inner: State) -> State:
        return face.law.mirrored(inner, face.axis)

    def trace(self, face: Face, inner: State, outer: State | None = None) -> State:
        return (inner + self.outer(face, inner)) / 2

    def held(self, law: Law, axis: int) -> list[int]:
        return [law.variables.index(law.velocity[axis])]
