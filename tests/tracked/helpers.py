from experiments.fronts.training import trained
from experiments.fronts.truth import true_error, truth
from tests.helpers import tensor


def solved(problem, **settings):
    refinement, _ = trained(problem, model="tracked", **settings)
    assert not refinement.has_stalled
    return refinement


def error(refinement):
    return true_error(refinement.trajectory, truth(refinement))


def at_end(problem, x, **settings):
    return solved(problem, **settings).trajectory(tensor(x)[:, None], problem.end).numpy()


def unit(end):
    return {"x": [0, 1], "t": [0, end]}
