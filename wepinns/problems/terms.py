"""What an equation has beside its flux."""

from dataclasses import dataclass

from wepinns.problems.ground import Ground
from wepinns.problems.symmetry import Pressure
from wepinns.problems.term import Term


@dataclass(frozen=True)
class Terms:
    source: Term | None = None
    diffusion: Term | None = None
    ground: Ground | None = None
    symmetry: int = 0
    """k, where an area grows as rᵏ: 0 if planar, 1 if cylindrical, 2 if spherical."""
    pressure: Pressure | None = None

    @property
    def has_source(self) -> bool:
        return self.has_forcing or bool(self.symmetry)

    @property
    def has_forcing(self) -> bool:
        """Whether there is a source beside that of the geometry."""
        return bool(self.source or self.ground)

    @property
    def has_bed(self) -> bool:
        return bool(self.ground and self.ground.has_bed)

    @property
    def source_varies(self) -> bool:
        """Whether the source's formulas use the time."""
        return self.source is not None and "t" in self.source.uses
