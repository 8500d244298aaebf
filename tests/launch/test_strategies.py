"""What `auto` chooses, and that a sweep can be trusted."""

from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import QUIET, metrics
from wepinns.cli import main
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.compose import Composer
from wepinns.launch.plan import Plan
from wepinns.settings import flatten

NEWTON = "gauss_newton"


def job(overrides):
    single = [] if "model=" in overrides else ["model=wepinn"]
    return Composer(Catalogue()).job([*single, *overrides.split()])


@pytest.mark.parametrize(
    ("overrides", "strategy", "windows", "optimizer"),
    [
        ("problem=sod", "one_window", 1, "soap"),
        ("problem=sod strategy=marching", "marching", "auto", NEWTON),
        ("problem=slosh", "marching", "auto", NEWTON),
        ("problem=euler_quadrant", "self_similar", 1, NEWTON),
        ("problem=burgers_oblique", "marching", "auto", NEWTON),
        ("problem=bl_family", "family", "auto", NEWTON),
        ("problem=slosh recipe=paper", None, 1, "adam_lbfgs"),
        ("problem=slosh model=pinn", "one_window", 1, "soap"),
    ],
)
def test_what_auto_chooses(overrides, strategy, windows, optimizer):
    config = (chosen := job(overrides)).config
    assert (config["choices"]["strategy"], config["windows"]) == (strategy, windows)
    assert (config["choices"]["optimizer"], chosen.notices) == (optimizer, [])


@pytest.mark.parametrize(
    ("overrides", "reason"),
    [
        ("problem=slosh sampler.space=500", "7,000 equations, past the limit"),
        ("problem=euler_radial network.width=40", "weights, past the limit"),
    ],
)
def test_a_run_that_takes_soap_says_why_and_still_marches(overrides, reason):
    chosen = job(overrides)
    assert (chosen.config["choices"]["optimizer"], chosen.config["windows"]) == ("soap", "auto")
    assert reason in chosen.notices[0]


@pytest.mark.parametrize(("problem", "optimizer"), [("slosh", NEWTON), ("sod", "soap")])
def test_a_typed_rate_goes_to_the_optimiser_that_the_strategy_takes(problem, optimizer):
    config = job(f"problem={problem} optimizer.lr=0.01").config
    assert (config["choices"]["optimizer"], config["optimizer"]["lr"]) == (optimizer, 0.01)


def test_resolved_diffusion_needs_no_total_variation_term_unless_one_is_typed():
    def weight(overrides):
        return job(overrides).config["model"]["weights"]["tvd"]

    assert weight("problem=viscous_burgers") == 0 < weight("problem=burgers_sine")
    assert weight("problem=viscous_burgers model.weights.tvd=0.1") == 0.1


@pytest.fixture(scope="module")
def usual():
    return flatten(job("problem=signal").config)


@pytest.mark.parametrize(
    ("override", "own"),
    [
        ("network.width=30", ["network.width"]),
        ("network=siren", ["network.body"]),
        ("sampler=multiscale", ["sampler", "data.sampler"]),
        ("penalty=squares", ["penalty", "model.penalty"]),
        ("optimizer=soap", ["optimizer"]),
        ("windows=1", ["windows"]),
        ("steps=900", ["steps"]),
    ],
)
def test_jobs_differ_only_in_the_swept_key(override, own, usual):
    other = flatten(job(f"problem=signal {override}").config)
    changed = {key for key in usual | other if usual.get(key) != other.get(key)}
    choice = f"choices.{override.partition('=')[0]}"
    assert not [key for key in changed if not key.startswith((*own, choice))]


def test_a_sweep_that_crosses_a_limit_says_so_first_and_trains_every_job_alike(capsys):
    sweep = ["problem=square_wave", "steps=2", *QUIET, "-m", "network.width=8,64"]
    assert main([*sweep, "--dry-run"]) == 0
    assert "square_wave takes optimizer=soap in every job" in capsys.readouterr().err
    assert main([*sweep, "hydra.sweep.dir=sweep"]) == 0
    summary = pd.read_csv("sweep/summary.csv")
    assert summary[["strategy", "optimizer"]].values.tolist() == [["marching", "soap"]] * 2
    assert (metrics("sweep/0")["strategy"], metrics("sweep/0")["optimizer"]) == ("marching", "soap")


@pytest.mark.parametrize(
    ("swept", "optimizers"),
    [
        ("network.width=12,16", [NEWTON, NEWTON]),
        ("network.width=12,56 optimizer=auto", ["soap", "soap"]),
        ("model=wepinn,pinn", ["soap", "soap"]),
        ("optimizer=auto,soap", [NEWTON, "soap"]),
        ("strategy=marching,one_window", [NEWTON, "soap"]),
        ("recipe=fast,paper", [NEWTON, "adam_lbfgs"]),
        ("problem=square_wave,burgers_oblique network.width=36", [NEWTON, "soap"]),
    ],
)
def test_the_jobs_of_a_problem_share_an_optimiser_unless_that_is_swept(swept, optimizers):
    plan = Plan.of(Composer(Catalogue()), ["problem=square_wave", *swept.split()], multirun=True)
    assert [job.config["choices"]["optimizer"] for job in plan.jobs] == optimizers


def test_the_trials_of_a_search_share_the_optimiser_of_its_limits():
    composer = Composer(Catalogue())
    search = ["problem=square_wave", "hydra/sweeper=optuna", "network.width=range(8,65)"]
    trial = Plan.of(composer, search).add(composer, ["network.width=9"], 0)
    assert trial.config["choices"]["optimizer"] == "soap"


def test_a_typed_number_of_the_chosen_strategy_wins():
    strategy = job("problem=sod strategy.cells=18 strategy.steps=77").config["strategy"]
    assert [strategy[key] for key in ("name", "cells", "steps", "slabs")] == [
        "one_window",
        18,
        77,
        6,
    ]


@pytest.mark.parametrize(("key", "status"), [("width", 0), ("widht", 2)])
def test_a_strategy_of_ones_own_fills_only_auto_keys(key, status, capsys):
    Path("mine/strategy").mkdir(parents=True)
    text = f"defaults: [marching, _self_]\noptimizer: adam_lbfgs\nfills: {{network: {{{key}: 5}}}}"
    Path("mine/strategy/thin.yaml").write_text(text)
    assert main(["--config-dir", "mine", "strategy=thin", "--cfg", "job"]) == status
    printed = capsys.readouterr()
    assert "Did you mean 'network.width'" in printed.err if status else "width: 5" in printed.out
