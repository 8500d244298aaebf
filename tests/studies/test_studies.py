"""Every study, end to end at a tiny size."""

import re
import shutil
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

from experiments import (
    ablation,
    comparison,
    gpu,
    ladder,
    loss_error,
    marching,
    parametric,
    repeatability,
)
from experiments.results.__main__ import main as results
from experiments.unknowns import __main__ as unknowns
from tests.helpers import ROOT
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.compose import Composer
from wepinns.launch.plan import Plan
from wepinns.reports.sweep import Sweep

TINY = ["steps=2", "network.depth=2", "network.width=8", "logger=csv", "report=false"]


def run(study, *overrides, status=0, draws_the_sweep=False):
    """The sweep's own figures are drawn alike for every study, and take longer than its jobs."""
    with nullcontext() if draws_the_sweep else patch.object(Sweep, "pictures", return_value=[]):
        assert study.STUDY.main([*TINY, *overrides, "--out", "out"]) == status
    assert Path("out/study/report.html").exists()
    return lambda name: pd.read_csv(f"out/study/tables/{name}.csv")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "full", "reduced"),
    [
        ("comparison", 6, 6),
        ("loss_error", 2, 2),
        ("parametric", 90, 45),
        ("repeatability", 19, 19),
        ("ablation", 18, 2),
        ("ladder", 2, 2),
        ("marching", 14, 2),
    ],
)
def test_both_sizes_of_a_study_compose(name, full, reduced):
    composer = Composer(Catalogue())
    for experiment, count in ((name, full), (f"{name}_reduced", reduced)):
        space = composer.space([f"experiment={experiment}"])
        assert (len(jobs := space.jobs()), space.is_sweep) == (count, True)
        assert composer.job(jobs[-1]).config["choices"]["experiment"] == experiment


@pytest.mark.slow
def test_comparison_marks_the_best_and_shows_the_papers_figure():
    table = run(comparison, "problem=bl_pulse")("comparison").set_index("model")
    assert table["L1 paper"]["wepinn"] == pytest.approx(8.21e-3)
    assert table["L2 paper"]["pinn"] == pytest.approx(0.5717)
    latex = Path("out/study/tables/comparison.tex").read_text()
    assert (latex.count(r"\textbf"), latex.count(r"\underline")) == (3, 3)
    assert rf"\textbf{{{table['L1'].min():.3g}}}" in latex


@pytest.mark.slow
def test_loss_error_fits_a_slope_on_each_partition():
    slopes = run(loss_error, "steps=4", "sampler.space=6", "sampler.time=6")("slopes")
    assert slopes["partition"].tolist() == ["cartesian", "random"]
    assert np.isfinite(slopes["slope at T"]).all()
    loss = pd.Series([1, 1e-2, 1e-4])
    assert loss_error.slope(loss, 3 * loss**0.25) == pytest.approx(0.25)


@pytest.mark.slow
def test_parametric_marks_a_failed_job():
    tables = run(parametric, "quad=3", "optimizer.lr=0.01,1e9", status=1, draws_the_sweep=True)
    table = tables("parametric")
    assert table["status"].tolist() == ["finished", "failed"]
    assert table["L1 at T"].isna().tolist() == [False, True]


@pytest.mark.slow
def test_repeatability_finds_no_deviation_with_one_seed():
    deviation = run(repeatability, "seed=0,0,1")("repeatability").set_index("seeds")["L1 deviation"]
    assert (deviation["one seed"] == 0).all()
    assert (deviation["different seeds"] > 0).all()


@pytest.mark.slow
def test_ablation_checks_every_variant_and_tells_those_it_runs_apart(monkeypatch):
    variants = ablation.STUDY.variants
    Plan.of(Composer(Catalogue()), ["problem=bl_pulse"], True, variants).check()
    monkeypatch.setattr(ablation, "STUDY", replace(ablation.STUDY, variants=variants[::9]))
    table = run(ablation, "problem=bl_pulse")("ablation")
    assert table["variant"].tolist() == list(ablation.VARIANTS)[::9]
    assert table["bl_pulse"].is_unique


@pytest.mark.slow
def test_the_ladder_sets_its_rungs_beside_the_papers_figure(monkeypatch):
    variants = ladder.STUDY.variants
    Plan.of(Composer(Catalogue()), ["experiment=ladder"], True, variants).check()
    monkeypatch.setattr(ladder, "STUDY", replace(ladder.STUDY, variants=variants[1:3]))
    table = run(ladder, "problem=burgers_shock")("ladder").set_index("variant")["burgers_shock u"]
    assert table.index.tolist() == [*list(ladder.VARIANTS)[1:3], "the paper"]
    assert table["the paper"] == pytest.approx(2.42e-3)


def test_the_mended_recipe_is_the_last_rung():
    rung = ["recipe=paper", *" ".join(ladder.CHANGES.values()).split()]
    jobs = (Composer(Catalogue()).job(one) for one in (rung, ["experiment=paper_mended"]))
    built, mended = ({key: job.config[key] for key in ("model", "data", "steps")} for job in jobs)
    assert built == mended


def test_each_part_of_marching_can_be_switched_off():
    plan = Plan.of(Composer(Catalogue()), ["problem=closed_tube"], True, marching.STUDY.variants)
    plan.check()
    assert len({repr(job.config | {"variant": 0, "job": 0}) for job in plan.jobs}) == len(plan.jobs)


@pytest.mark.slow
def test_the_rival_fits_the_tube_which_an_untrained_network_says_that_it_cannot():
    assert unknowns.main(["tube", *TINY, "steps=3", "--draws", "0", "--rival", "--out", "out"]) == 0
    fits = pd.read_csv("out/tube/study/tables/draws.csv").set_index("method")
    assert abs(fits["gamma error"]["finite volumes"]) < 0.03
    assert fits["warns"]["network"] == 1


@pytest.mark.slow
def test_the_results_fill_the_manual_and_a_second_call_trains_nothing():
    shutil.copytree(ROOT / "docs", "docs")
    shutil.copy(ROOT / "README.md", "README.md")
    Path("docs/pictures/gallery.png").unlink()
    command = ["--problems", "burgers_shock", "lax", "--out", "out"]
    assert results([*command, "tolerance=0.1"]) == 0
    page = Path("docs/method/results.md").read_text()
    assert "| lax | 1D | tracked |" in page
    assert "| sod |" not in page
    assert re.search(r"burgers_shock .* 2\.4e-3", Path("README.md").read_text())
    assert Path("docs/pictures/gallery.png").exists()
    assert results(command) == 0
    assert Path("docs/method/results.md").read_text() == page


@pytest.mark.slow
def test_the_check_of_a_gpu_finds_that_a_cpu_agrees_with_itself_through_a_resume():
    assert gpu.main(["--accelerator", "cpu", "--problems", "burgers_sine", "--out", "out"]) == 0
    table = pd.read_csv("out/gpu.csv")
    assert table["run"].tolist() == ["baseline", "whole", "resumed"]
    assert table["estimated error"].nunique() == 1


def test_the_check_of_a_gpu_says_if_there_is_none(monkeypatch, capsys):
    monkeypatch.setattr(gpu, "gpus", lambda: 0)
    assert gpu.main([]) == 2
    assert "no CUDA device" in capsys.readouterr().err
