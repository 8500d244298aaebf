"""The tracked model: a small network between each two fronts, trained with the fronts' paths."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import torch
from pytorch_lightning import LightningModule

from wepinns.errors import InputError
from wepinns.models.base import Batch, Draws
from wepinns.networks.any_module import AnyModule
from wepinns.problems.nudges import Nudge
from wepinns.settings import Width, limit
from wepinns.targets import Spec, built_module
from wepinns.tracked.bodies import Body, Deep, RandomLayer
from wepinns.tracked.obstacles import obstacle
from wepinns.tracked.opening import Stalled
from wepinns.tracked.outputs import Outputs
from wepinns.tracked.solve import Solve
from wepinns.tracked.stencil import Stencil
from wepinns.tracked.system import System
from wepinns.tracked.tangents import Tangents
from wepinns.volumes.boxes import Volumes
from wepinns.volumes.rules import Rule, gauss
from wepinns.windows.window import Window

MOST_WEIGHTS = 1000
"""Of a body. Each piece has a copy, and a step solves for all of its weights at once."""
_NEURONS = 48
_SLOPES = 0.7, 0.3
"""Of a neuron, across a piece and through a window."""
_FINEST = 1e-5
"""Derivatives come from differences, so a window can hold them to no less."""
_JUDGE = gauss(3)
_NETWORK_STREAM = 2**32
"""Past every step's."""


def weights_of(body: Spec, whole: Window) -> int:
    module = built_module(body, "network.body", 0, inputs=2, outputs=len(whole.law.variables))
    return sum(part.numel() for part in module.parameters() if part.requires_grad)


class Tracked(LightningModule):
    """Each step trains or judges one window of the present `solve`, on the batch's volumes.

    The losses are the paper's flux balance and entropy inequality. No face crosses a front, so
    no total variation is needed. A piece's network is a `body`, or a random layer of `neurons`.
    """

    def __init__(
        self, window: Window, budget: Draws, rule: Rule, neurons: Width, body: Spec | None = None
    ) -> None:
        super().__init__()
        if kind := obstacle(window):
            raise InputError(f"model=tracked cannot solve a problem with {kind}; use model=wepinn")
        if body:
            what, remedy = (
                "each piece would have {} weights",
                "make it smaller, or use model=wepinn",
            )
            limit(weights_of(body, window), MOST_WEIGHTS, what, remedy)
        self.automatic_optimization = False
        self.budget = budget
        self.pose(window, [])
        self._rule, self._neurons, self._body = rule, _NEURONS if body else neurons, body
        self.solve: Solve
        self.after_window: Callable[[Stalled | None], bool] = lambda stall: False
        """Told when a window is judged, or when the solve stalls. It says whether to stop."""
        self.terms: dict[str, float] = {}
        """The losses of the last step."""
        self.steps_done = 0

    def pose(
        self,
        whole: Window,
        nudges: Sequence[Nudge],
        rough: float = _FINEST,
        outputs: Outputs | None = None,
    ) -> None:
        """The problem of the solves that follow, and the derivatives that they are to find.

        A window may err in those by its own tolerance, or by the share `rough` if that is more.
        """
        self.system, self.nudges, self._rough = System(whole, outputs), nudges, rough

    def begin(
        self, number: int, tolerance: float, patience: float = math.inf, body: Body | None = None
    ) -> None:
        """Each solve has random neurons of its own, so that their errors are independent."""
        generator = self.budget.generator(_NETWORK_STREAM + number)
        own: Body = (layer := RandomLayer.drawn(self._neurons, _SLOPES, generator))
        if self._body:
            seed = int(torch.randint(2**62, [], generator=generator))
            own = Deep(layer, AnyModule(self._body, 2, self.system.count, seed))
        weight = min(tolerance / self._rough, 1)
        tangents = Tangents(self.system, self.nudges, weight) if self.nudges else None
        self.solve = Solve(self.system, body or own, tolerance, generator, patience, tangents)

    def check(self, batch: Batch) -> None:
        """Refuse volumes and networks that cannot work."""
        stencil = self._stencil(batch, self._rule)
        if len(stencil.roots) < 1.5 * self._neurons or not len(stencil.slabs):
            raise InputError(
                f"a piece of {self._neurons} neurons needs {1.5 * self._neurons:.0f} volumes that "
                f"reach its sides, and the sampler draws {len(stencil.roots)}; draw more, as with "
                "sampler.space and sampler.time"
            )

    def configure_optimizers(self) -> None:
        """Each window has unknowns of its own, and steps them by Levenberg-Marquardt."""

    def transfer_batch_to_device(self, batch: Any, *_: Any, **__: Any) -> Any:
        return batch

    @torch.no_grad()
    def training_step(self, batch: Batch) -> None:
        solve, stall, self.steps_done = self.solve, None, batch.step + 1
        try:
            if solve.is_trained:  # A poor rule must not hide its own error.
                self.terms = solve.judge(self._stencil(batch, _JUDGE)).losses()
            else:
                self.terms = solve.train(self._stencil(batch, self._rule)).losses()
        except Stalled as error:
            stall = error
        except torch.linalg.LinAlgError:
            stall = Stalled("the wave speeds of a state could not be found")
        if (stall or solve.is_fresh) and self.after_window(stall):
            self.trainer.should_stop = True

    def _stencil(self, batch: Batch, rule: Rule) -> Stencil:
        if not isinstance(batch.drawn, Volumes):
            raise InputError(
                "model=tracked puts its volumes between the fronts itself; leave out "
                "sampler.follow, sampler.patches and sampler.triangles"
            )
        return Stencil.of(
            batch.drawn, rule, self.solve.body.degree - 1, batch.generator, self.system.has_source
        )
