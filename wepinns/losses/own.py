"""A loss term that a researcher has written."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from torch import Generator

from wepinns.losses.residual import Residual
from wepinns.settings import NonNegative
from wepinns.volumes.boxes import Field
from wepinns.windows.window import Window


@dataclass
class Term(ABC):
    """One more term of the loss, which any optimiser can train on."""

    weight: NonNegative = field(default=1.0, kw_only=True)

    @abstractmethod
    def residual(self, window: Window, field: Field, generator: Generator) -> Residual:
        """`field` maps points of the window's unit cube, with time last, to the variables there.

        Draw only from `generator`, which is fresh at every step, so that a run can be resumed.
        """
