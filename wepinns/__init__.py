"""Conservation laws with shocks, solved by weak and entropy physics-informed neural networks.

The names here are the public interface; every module below is private. They are imported on first
use, so that the command line answers `--help` without loading PyTorch.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wepinns.api import solve
    from wepinns.errors import InputError, TrainingError
    from wepinns.laws.base import Law
    from wepinns.laws.scalar import ScalarLaw
    from wepinns.losses.own import Term
    from wepinns.losses.residual import Residual
    from wepinns.models.base import Batch
    from wepinns.models.wepinn import WEPINN
    from wepinns.problems.problem import Problem
    from wepinns.problems.sides.boundary import BoundaryCondition
    from wepinns.results.solution import Solution, load
    from wepinns.training.data import Resampling
    from wepinns.volumes.boxes import Volumes

__all__ = [
    "WEPINN",
    "Batch",
    "BoundaryCondition",
    "InputError",
    "Law",
    "Problem",
    "Resampling",
    "Residual",
    "ScalarLaw",
    "Solution",
    "Term",
    "TrainingError",
    "Volumes",
    "load",
    "solve",
]

_MODULES = {
    "solve": "api",
    "load": "results.solution",
    "Solution": "results.solution",
    "Problem": "problems.problem",
    "Law": "laws.base",
    "ScalarLaw": "laws.scalar",
    "Volumes": "volumes.boxes",
    "Resampling": "training.data",
    "Batch": "models.base",
    "WEPINN": "models.wepinn",
    "Term": "losses.own",
    "Residual": "losses.residual",
    "BoundaryCondition": "problems.sides.boundary",
    "InputError": "errors",
    "TrainingError": "errors",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'wepinns' has no attribute '{name}'")
    return getattr(import_module(f"wepinns.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
