"""DeepXDE's strong-form PINN, with the points, network and optimisers of its Burgers example."""

import os
import time
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor

from experiments.bench.trial import Measurement, Trial
from wepinns.problems.problem import Problem

_STEPS = 15_000
_EVERY = 250


def deepxde_pinn(trial: Trial) -> Measurement:
    os.environ["DDE_BACKEND"] = "pytorch"
    import deepxde as dde  # Optional, and it reads its backend on import.

    dde.config.set_random_seed(0)
    sizes = [2, 20, 20, 20, len(trial.problem.law.variables)]
    model = dde.Model(_data(dde, trial.problem), dde.nn.FNN(sizes, "tanh", "Glorot normal"))
    result, steps = Measurement(), trial.steps(_STEPS)

    def answer(x: np.ndarray, t: float) -> np.ndarray:
        return np.asarray(model.predict(np.stack([x, np.full_like(x, t)], 1))[:, 0])

    class Stopwatch(dde.callbacks.Callback):
        def on_train_begin(self) -> None:
            self.start = time.perf_counter()

        def on_epoch_end(self) -> None:
            if model.train_state.step % _EVERY == 0:
                self.on_train_end()

        def on_train_end(self) -> None:
            result.seconds.append(sum(result.seconds[-1:]) + time.perf_counter() - self.start)
            result.errors.append(trial.error(answer))
            self.on_train_begin()

    model.compile("adam", lr=1e-3)
    model.train(iterations=steps, callbacks=[Stopwatch()], verbose=0)
    result.step_ms = 1000 * result.seconds[-1] / steps
    dde.optimizers.set_LBFGS_options(maxiter=steps)
    model.compile("L-BFGS")
    model.train(callbacks=[Stopwatch()], verbose=0)
    result.steps = int(model.train_state.step)
    return result


def _data(dde: Any, problem: Problem) -> Any:
    law, count = problem.law, len(problem.law.variables)
    space, span = dde.geometry.Interval(*problem.domain["x"]), problem.domain["t"]
    domain = dde.geometry.GeometryXTime(space, dde.geometry.TimeDomain(*span))

    def residuals(points: Tensor, state: Tensor) -> list[Tensor]:
        flux, held = law.flux(state)[..., 0], law.conserved(state)
        slope = dde.grad.jacobian
        return [slope(held, points, i, 1) + slope(flux, points, i, 0) for i in range(count)]

    def initial(i: int, points: np.ndarray) -> np.ndarray:
        return problem.initial(torch.tensor(points[:, :1]).double())[:, i : i + 1].numpy()

    def on_edge(_: np.ndarray, on: bool) -> bool:
        return on

    conditions = []
    for i in range(count):
        conditions.append(dde.icbc.IC(domain, partial(initial, i), on_edge, component=i))
        conditions.append(
            dde.icbc.PeriodicBC(domain, 0, on_edge, component=i)
            if problem.periodic[0]
            else dde.icbc.DirichletBC(domain, partial(initial, i), on_edge, component=i)
        )
    return dde.data.TimePDE(
        domain, residuals, conditions, num_domain=2540, num_boundary=80, num_initial=160
    )
