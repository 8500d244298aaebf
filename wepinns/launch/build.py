"""From a resolved config to the objects of a run, with every value checked on the way."""

from dataclasses import fields, replace
from functools import partial

from wepinns.errors import InputError
from wepinns.launch.auto.settle import is_newton
from wepinns.models.base import Draws
from wepinns.models.tracked import Tracked
from wepinns.models.wepinn import WEPINN
from wepinns.problems.nudges import of_number
from wepinns.reference.choose import choose_reference
from wepinns.results.folder import Record
from wepinns.settings import Positive, Seed, flatten
from wepinns.targets import build, checked, is_a
from wepinns.tracked.obstacles import obstacle
from wepinns.training.controller import Asked, Controller
from wepinns.training.fit import Hardware
from wepinns.training.fitting import Fitting
from wepinns.training.function_fit import FunctionFit
from wepinns.training.march import March
from wepinns.training.march_run import MarchRun
from wepinns.training.parts import Parts
from wepinns.training.refinement import Refinement
from wepinns.training.run import Run
from wepinns.training.search import Search
from wepinns.training.strategy import AUTO, Strategy
from wepinns.training.tracked_fit import TrackedFit
from wepinns.training.tracked_run import TrackedRun
from wepinns.windows.window import Window

_WIDE = 32
"""The paper's network, whose steps are also ten times as large as the default's."""


def build_run(config: Record, whole: Window) -> Run:
    return (_tracked_run if is_a(config["model"], Tracked) else march_run)(config, whole)


def _tracked_run(config: Record, whole: Window) -> TrackedRun:
    hardware, draws = build_hardware(config), Draws(checked(config["seed"], Seed, "seed"))
    if hardware.ranks > 1 or hardware.accelerator == "gpu":
        raise InputError("model=tracked trains on one CPU, since its networks are tiny")
    tolerance = checked(config["tolerance"], Positive, "tolerance")
    model = build(config["model"], "model", None, whole, budget=draws)
    data = build(config["data"], "data", periodic=[False], budget=draws)
    if (names := _sensitivities(config)) and whole.problem.is_inverse:
        raise InputError("sensitivities need a problem with no unknowns")
    model.pose(whole, [of_number(whole.problem, name) for name in names])
    check = config["reference"] | {"brief": True}  # No grid that it can afford is as accurate.
    choose, parts = (
        partial(build, check, "reference", choose_reference),
        (whole, model, data, tolerance),
    )
    return TrackedRun(
        march=Fitting(TrackedFit(*parts)) if whole.problem.is_inverse else Refinement(*parts),
        reference=choose(problem=whole.problem),
        choose_reference=choose,
        hardware=replace(hardware, accelerator="cpu"),
        tracker=build(config["logger"], "logger"),
        tolerance=tolerance,
        report=checked(config["report"], bool, "report"),
    )


def _sensitivities(config: Record) -> list[str]:
    return list(checked(config.get("sensitivities", []), list[str], "sensitivities"))


def march_run(config: Record, whole: Window) -> MarchRun:
    if _sensitivities(config):
        cause = obstacle(whole) and f", which cannot solve a problem with {obstacle(whole)}"
        raise InputError(
            f"sensitivities need model=tracked{cause or ''}. A family's solution has gradients by "
            "its ranges"
        )
    asked = build({key: config[key] for key in ("windows", "steps")}, "", Asked)
    tolerance = checked(config["tolerance"], Positive, "tolerance")
    method = config["optimizer"].get("method") if isinstance(config["optimizer"], dict) else None
    may_trace = flatten(config).get("network.ansatz") in (AUTO, "traced")
    strategy = build(config["strategy"], "strategy", Strategy, may_trace=may_trace)
    # The paper's recipe and the baselines keep their budgets.
    if strategy.name and is_a(config["model"], WEPINN):
        asked = replace(asked, tolerance=tolerance)
    search = FunctionFit if whole.problem.unknown_functions else Search
    controller = Controller(asked, strategy, is_newton(method))
    parts = whole, controller, Parts(*(config[part.name] for part in fields(Parts)))
    choose = partial(build, config["reference"], "reference", choose_reference)
    return MarchRun(
        march=Fitting(search(*parts)) if whole.problem.is_inverse else March(*parts),
        reference=choose(problem=whole.problem),
        choose_reference=choose,
        hardware=build_hardware(config),
        tracker=build(config["logger"], "logger"),
        tolerance=tolerance,
        report=checked(config["report"], bool, "report"),
    )


def build_hardware(config: Record) -> Hardware:
    is_small = config["shape"]["dim"] == 1 and flatten(config).get("network.width") in range(_WIDE)
    hardware: Hardware = build(config["trainer"], "trainer", Hardware, is_small=is_small)
    return hardware
