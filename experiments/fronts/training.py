"""A training and nothing else, on one thread, with its CPU time."""

import time
from functools import partial
from typing import Any

from wepinns.launch.build import build_run
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.compose import Composer, as_overrides
from wepinns.problems.problem import Problem
from wepinns.results.pieced import Pieced
from wepinns.tracked.opening import Stalled
from wepinns.training.fit import Hardware, arithmetic, fit
from wepinns.training.parts import Training
from wepinns.training.refinement import Refinement

_MOST_WORK = 100_000
"""About five minutes. A case whose truth takes more has no measured error, and counts as missed."""


def trained(problem: Problem, **settings: Any) -> tuple[Any, float]:
    """Its march or its refinement, and the seconds."""
    job = Composer(Catalogue(), problem).job(as_overrides(settings))
    with arithmetic(1):
        start = time.process_time()
        run = build_run(job.config, job.whole)
        run.march.run(partial(fit, callbacks=[], hardware=run.hardware))
        return run.march, time.process_time() - start


def solved(refinement: Refinement, tolerance: float) -> Pieced:
    """One more solve of a tracked run's problem, with this tolerance for a piece in a window."""
    model, data = refinement.model, refinement.training.data
    model.begin(len(refinement.solves), tolerance)

    def is_over(stall: Stalled | None) -> bool:
        if stall or model.solve.work > _MOST_WORK:
            raise stall or Stalled("it would take too long")
        return model.solve.t == 1

    model.after_window = is_over
    with arithmetic(1):
        fit(Training(model, data, {}), [], Hardware("cpu", 1, 1, 1, 0))
    return Pieced(refinement.whole, [], model.solve.track)
