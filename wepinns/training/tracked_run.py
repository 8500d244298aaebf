"""A run of the tracked model."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import torch

from wepinns.console import complaints
from wepinns.errors import TrainingError
from wepinns.problems.problem import Problem
from wepinns.reading.table import stored_table
from wepinns.results import tracked
from wepinns.results.checkpoints import Checkpoints
from wepinns.results.estimate import Estimate
from wepinns.results.folder import Record, RunFolder
from wepinns.results.pieced import REMAINDER, Pieced, stored_pieces
from wepinns.results.scoring import evaluate
from wepinns.results.verdict import verdict
from wepinns.training.fitting import Fitting, plain
from wepinns.training.recorder import Recorder, Row, error_columns
from wepinns.training.refinement import Refinement
from wepinns.training.run import Run

_ROWS = torch.linspace(0, 1, 4001, dtype=torch.float64)


class TrackedRecorder(Recorder):
    """Adds up to twenty rows to the history in each solve."""

    march: Refinement | Fitting[Refinement]

    def _row(self) -> Row | None:
        march = plain(self.march)
        if not (self.scorer and march.is_due and march.model.solve.is_fresh):
            return None
        if self.scorer.is_exact:
            return march.losses() | error_columns(self.scorer.by_time(march.trajectory))
        return march.losses() | error_columns(march.estimates()[:-1])


@dataclass
class TrackedRun(Run):
    march: Refinement | Fitting[Refinement]
    hand_over: Callable[[Problem, RunFolder], None] | None = None
    """It solves a problem by the single network, in that folder."""
    recorder = TrackedRecorder

    def _method(self, folder: RunFolder) -> tuple[str, Record]:
        return f"networks between moving fronts, to a tolerance of {self.tolerance:g}", {}

    def _results(self, recorder: Recorder, folder: RunFolder) -> Record:
        march = plain(self.march)
        solution, problem = march.trajectory, march.whole.problem
        reference = self._reference_of(solution)
        *by_time, at_end = march.estimates()
        errors, more = {name: norms["l1"] for name, norms in at_end.items()}, dict[str, Record]()
        if march.has_stalled:
            solution, more["handed_over"] = self._handed_over(folder)
            later = RunFolder(folder.path / REMAINDER).metrics["diagnostics"]["estimated_error"]
            errors = {name: error + later[name] for name, error in errors.items()}
        doubt = tracked.doubt(solution)
        results = self._written(recorder, solution, reference, doubt) | more
        tracked.write_fronts(folder.path, solution)
        scores = evaluate(solution, reference)
        advice = "model=wepinn" if more else f"another seed, or tolerance={march.tolerance / 10:g}"
        evaluation = tracked.as_check(scores["evaluation"])
        judged = verdict(Estimate(errors, False, doubt, 0.0), evaluation, advice)
        if not (reference.is_exact or more):
            scores = tracked.own_errors(problem, by_time, scores)
        diagnostics = {"verdict": judged, "estimated_error": errors, **tracked.diagnose(solution)}
        results |= {"windows": tracked.windows(solution), "solves": march.solves, **scores}
        results = self._concluded(
            results | {"diagnostics": diagnostics}, folder, solution, max(errors.values())
        )
        if names := folder.config.get("sensitivities"):
            estimates = march.of_derivatives or [math.nan] * len(names)
            results["sensitivities"] = {
                n: {"estimated_error": e} for n, e in zip(names, estimates, strict=True)
            }
            results["tolerance_met"] &= max(estimates) <= self.tolerance
        return results

    def _handed_over(self, folder: RunFolder) -> tuple[Pieced, Record]:
        solution = (march := plain(self.march)).trajectory
        furthest = max(march.solves, key=lambda one: one["end"])
        reason = furthest["stalled"]
        stall = f"tracking stopped at t = {furthest['end']:g}, since {reason}"
        if not self.hand_over:
            raise TrainingError(
                f"{stall}. Without sensitivities, model=auto would go on with the single network"
            )
        complaints.print(
            f"Notice: {stall}. The single network goes on from t = {solution.ends[0]:g}.",
            style="yellow",
        )
        self.hand_over(_remainder(solution), RunFolder(folder.path / REMAINDER))
        solution = stored_pieces(folder, march.whole, Checkpoints(folder.path).read() or {})
        return solution, {"t": solution.ends[0], "model": "wepinn", "reason": reason}


def _remainder(solution: Pieced) -> Problem:
    """The problem from the last good state on."""
    problem, start = solution.whole.problem, solution.ends[0]
    fields = problem.to_dict() | {"measurements": None}
    if start > problem.start:
        fronts = solution.fronts(start)
        x = solution.place(torch.cat([_ROWS, fronts - 1e-9, fronts + 1e-9]).clamp(0, 1).unique())
        columns = dict(zip(problem.law.variables, solution(x, start).T.tolist(), strict=True))
        fields["initial"] = stored_table({"x": x[:, 0].tolist()} | columns)
        fields["domain"], fields["times"] = problem.domain | {"t": [start, problem.end]}, None
    return Problem(**fields)
