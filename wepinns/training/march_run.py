"""A run of the single network, or of a baseline."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from wepinns.console import complaints
from wepinns.results.checkpoints import Checkpoints
from wepinns.results.diagnostics import diagnose
from wepinns.results.estimate import estimate
from wepinns.results.family import Film, family_diagnostics, judge_family
from wepinns.results.folder import FORMAT, Record, RunFolder
from wepinns.results.forces import forces
from wepinns.results.mesh import write_mesh
from wepinns.results.records import current
from wepinns.results.rounds import searched
from wepinns.results.scoring import evaluate
from wepinns.results.surface import write_surfaces
from wepinns.results.verdict import overruled, verdict
from wepinns.results.walls import check_walls
from wepinns.training.advice import advice
from wepinns.training.fitting import Fitting, plain
from wepinns.training.march import March
from wepinns.training.march_recorder import MarchRecorder
from wepinns.training.recorder import Recorder
from wepinns.training.run import Run

_DIAGNOSTICS_STREAM, _ESTIMATE_STREAM = 1, 2
_EARLIER = (
    "Notice: this run is from an earlier release. It keeps its finished windows, and trains the "
    "rest by today's method."
)


@dataclass
class MarchRun(Run):
    march: March | Fitting[March]
    recorder = MarchRecorder

    def _restore(self, folder: RunFolder, checkpoint: dict[str, Any]) -> None:
        whole, _ = searched(plain(self.march).whole, checkpoint)
        self.march.restore(current(folder, checkpoint, whole))
        if checkpoint["format"] < FORMAT:
            done = self.march.steps_done
            checkpoint["history"] = [row for row in checkpoint["history"] if row["step"] <= done]
            if not self.hardware.rank:
                Checkpoints(folder.path).set_aside(checkpoint["format"])
                complaints.print(_EARLIER, style="yellow")

    def _method(self, folder: RunFolder) -> tuple[str, Record]:
        strategy, optimizer = (
            plain(self.march).controller.strategy.name,
            folder.config["choices"]["optimizer"],
        )
        words = f"strategy {strategy or 'none'}, optimizer {optimizer}"
        return words, {"strategy": strategy, "optimizer": optimizer}

    def _results(self, recorder: Recorder, folder: RunFolder) -> Record:
        """Of a family, they are those of one member."""
        march, budget = plain(self.march), self.march.training.model.budget
        reference = self._reference_of(solution := march.answer)
        problem = reference.problem
        estimated = estimate(solution, budget.generator(_ESTIMATE_STREAM))
        results = self._written(recorder, solution, reference, estimated.doubt)
        write_surfaces(folder.path / "surface.nc", solution, reference)
        if problem.takes_triangles:
            write_mesh(folder.path / "solution.vtu", solution, reference)

        generator = budget.generator(_DIAGNOSTICS_STREAM)
        diagnostics = diagnose(solution.whole, solution.field, generator, solution.ends)
        scores = evaluate(solution, reference)
        advise = partial(advice, folder.config, march)
        judged = verdict(estimated, scores["evaluation"], advise(estimated))
        results |= {
            "windows": [record.summary() for record in march.records],
            **scores,
            "diagnostics": {"verdict": judged, "estimated_error": estimated.errors, **diagnostics},
        }
        if march is self.march and march.whole.problem.ranges:
            Film.of(march.trajectory).write(folder.path)
            choose, brief = self.choose_reference, bool(folder.config["reference"].get("brief"))
            family = judge_family(
                march.trajectory,
                lambda one: choose(problem=one, one_of_many=True),
                advise,
                generator,
                brief,
            )
            results["diagnostics"] |= family_diagnostics(family)
            results |= {"errors": family["median"], "family": family}
        is_physical = True
        if problem.bodies:
            (walls, warnings), found = check_walls(problem, solution), results["diagnostics"]
            found |= {"walls": walls, "verdict": overruled(found["verdict"], warnings)}
            results["forces"], is_physical = forces(problem, solution, reference), not warnings
        return self._concluded(results, folder, solution, estimated.share, is_physical)
