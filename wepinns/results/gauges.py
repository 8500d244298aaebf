"""How far a solution is from a problem's measurements."""

from torch import Tensor

from wepinns.networks.trajectory import Trajectory
from wepinns.problems.measurements import Gauge, observables
from wepinns.results.folder import Record


def score_gauges(solution: Trajectory) -> Record:
    """The `measurements` entry of metrics.json, if the problem has any."""
    problem = solution.whole.problem
    scores = {
        gauge.label: score(
            gauge, observables(problem.law_at(gauge.x, gauge.t), solution(gauge.x, gauge.t))
        )
        for gauge in problem.measurements
    }
    return {"measurements": scores} if scores else {}


def score(gauge: Gauge, computed: dict[str, Tensor]) -> Record:
    """A misfit is the computed value less the measured one."""
    variables = {}
    for name, values in gauge.values.items():
        read = values.isfinite()
        measured, misfit = values[read], (computed[name] - values)[read]
        rms, size = float(misfit.square().mean().sqrt()), float(measured.abs().sum())
        variables[name] = {
            "count": len(measured),
            "rms": rms,
            "bias": float(misfit.mean()),
            "l1": float(misfit.abs().sum()) / size if size else None,
        } | ({"rms_over_noise": rms / gauge.noise[name]} if gauge.noise else {})
    return {"fit": gauge.fit, "left_out": gauge.left_out, "variables": variables}
