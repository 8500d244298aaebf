"""What users of Hydra type."""

import os
from pathlib import Path
from unittest.mock import Mock

import pandas as pd
import pytest
import yaml
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig

from tests.helpers import ROOT, TINY
from wepinns.cli import main
from wepinns.launch import local
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.compose import Composer, plain
from wepinns.launch.loader import Loader
from wepinns.launch.plan import Plan


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def shown(capsys, *arguments):
    assert main(arguments) == 0
    return capsys.readouterr().out


def test_a_setting_with_no_effect_gets_a_notice_and_no_refusal(capsys):
    idle = ["quad=3", "sampler=random", "+typo=1", "hydra.job.chdir=true", "hydra.sweep.dir=a"]
    idle += ["hydra.launcher.backend=loky", "optimized_metric=l2"]
    used = ["model=pinn", "recipe=paper", "hydra/launcher=joblib", "hydra.launcher.n_jobs=2"]
    used += ["+extra=7", "seed=${extra}", "problem.law.gamma=1.5", "hydra.verbose=false"]
    assert main([*idle, *used, "--dry-run"]) == 0
    *notices, last = capsys.readouterr().err.splitlines()
    assert "nothing was started or submitted" in last
    assert {line.split()[1] for line in notices} == {text.strip("+").split("=")[0] for text in idle}
    assert "Notice: quad has no effect: model=pinn does not use it." in notices


def test_every_setting_of_a_run_as_a_whole_has_an_effect():
    settings = yaml.safe_load((ROOT / "conf/config.yaml").read_text())
    given = [f"{k}={v}" for k, v in settings.items() if isinstance(v, int) or v == "auto"]
    assert "tolerance=auto" in given
    assert Composer(Catalogue()).job(given).unused == set()


def test_a_setting_that_only_a_baseline_uses_has_an_effect():
    overrides = ["model=pinn", "baseline.models=[wepinn]", "quad=3"]
    assert Composer(Catalogue()).job(overrides).unused == set()


@pytest.mark.parametrize("launcher", ["joblib hydra.launcher.n_jobs=2", "submitit_local"])
def test_hydras_local_launchers_run_jobs_side_by_side(launcher, monkeypatch):
    started = []
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")  # It limits each job, and not their number.
    monkeypatch.setattr(
        local.LocalWorker, "run", lambda self: started.append((self.at_once, os.environ["MINE"]))
    )
    settings = f"-m seed=0,1 +hydra.job.env_set.MINE=1 hydra/launcher={launcher}"
    main([*TINY, *settings.split()])
    assert started == [(2, "1")]


def test_jobs_are_named_by_their_overrides_and_can_read_hydras_settings():
    write("mine/tube.yaml", (ROOT / "conf/problem/lax.yaml").read_text())
    overrides = ["problem=sod,mine/tube.yaml", "hydra.sweep.subdir=${hydra.job.override_dirname}"]
    overrides += ["hydra.sweep.dir=out/${now:%f}", "+place=${hydra:runtime.output_dir}"]
    overrides += ["hydra.job.config.override_dirname.exclude_keys=[place]"]
    plan = Plan.of(Composer(Catalogue()), overrides, multirun=True)
    folders = [folder.path for folder in plan.create()]
    assert [path.name for path in folders] == ["problem=sod", "problem=mine_tube.yaml"]
    assert [job.config["place"] for job in plan.jobs] == [str(path.absolute()) for path in folders]


@pytest.mark.parametrize(
    "overrides",
    [
        "quad=3 problem=lax ~optimized_metric +network.mine=1 recipe=paper hydra.run.dir=here",
        "problem=lax recipe=paper ++seed=2 trainer={devices:3} problem.law.gamma=1.5",
    ],
)
def test_a_composition_that_is_used_again_is_what_hydra_gives_afresh(overrides):
    again, afresh = Loader(Catalogue()), Loader(Catalogue(["."]))
    again(["problem=lax", "recipe=paper"]).network.width = 1
    ours, hydras = (plain(load(overrides.split()), resolve=False) for load in (again, afresh))
    for config in (ours, hydras):
        del config["hydra"]["runtime"]["config_sources"]
    assert ours == hydras


def test_a_stored_config_that_changes_is_composed_anew(monkeypatch):
    monkeypatch.setitem(ConfigStore.instance().repo, "baseline", {})
    for models in (["pinn"], ["cvpinn"]):
        ConfigStore.instance().store("mine", {"models": models}, group="baseline")
        assert Loader(Catalogue())(["baseline=mine"]).baseline.models == models


def test_a_users_own_hydra_app_keeps_its_config(monkeypatch):
    state = HydraConfig.instance()
    monkeypatch.setattr(state, "cfg", theirs := object())
    Composer(Catalogue()).job([])
    assert state.cfg is theirs


def test_a_users_primary_config_nested_choice_and_search_path_compose(capsys):
    write("mine/study.yaml", "defaults: [config, _self_]\nseed: 4")
    write("mine/experiment/sub/deep.yaml", "# @package _global_\nquad: 7")
    write("more/baseline/pair.yaml", "models: [pinn, cvpinn]")
    flags = ["-cp", "mine", "--config-name", "study", "--cfg", "all"]
    overrides = ["+experiment=sub/deep", "hydra.searchpath=[more]", "baseline=pair", "~logger"]
    config = yaml.safe_load(shown(capsys, *flags, *overrides))
    assert (config["seed"], config["quad"], len(config["baseline"]["models"])) == (4, 7, 2)
    assert (config["choices"]["logger"], config["hydra"]["job"]["config_name"]) == ("csv", "study")


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ("--cfg job -p problem.law", "# @package problem.law\nname: euler"),
        ("cluster=toubkal --cfg hydra -p hydra.launcher.name --resolve", "wepinns"),
        ("problem=lax --info defaults", "quadrature/gauss"),
        ("--hydra-help", "submitit_slurm"),
        ("-sc install=bash", "hydra_bash_completion"),
    ],
)
def test_the_standard_flags_answer(arguments, text, capsys):
    assert text in shown(capsys, *arguments.split())
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("wepinns -cd mine problem=so", "problem=sod problem=sod_si problem=soup"),
        ("python run.py model=pinn -m seed=1,2 --dry-run model.weights.d", "model.weights.data="),
    ],
)
def test_tab_completes_choices_and_keys(line, offered, capsys, monkeypatch):
    write("mine/problem/soup.yaml", "")
    monkeypatch.setenv("COMP_LINE", line)
    assert shown(capsys, "-sc", "query=bash").strip() == offered


def test_optuna_tunes_against_a_named_metric_and_outlives_a_failed_trial(monkeypatch):
    monkeypatch.setattr("wepinns.reports.sweep.Sweep.pictures", Mock(return_value=[]))
    search = ["hydra/sweeper=optuna", "hydra/sweeper/sampler=grid", "optimizer.lr=0.01,0.03,1e9"]
    assert main([*TINY, "steps=2", *search, "optimized_metric=u.l2", "hydra.sweep.dir=out"]) == 1
    trials = pd.read_csv("out/summary.csv").set_index("optimizer.lr").sort_index()
    assert trials["status"].tolist() == ["finished", "finished", "failed"]
    best = yaml.safe_load(Path("out/optimization_results.yaml").read_text())
    assert best["best_params"] == {"optimizer.lr": trials["l2"].idxmin()}
    assert best["best_value"] == pytest.approx(trials["l2"].min())
    assert Path("out/report.html").exists()


def test_only_one_file_knows_hydras_private_parts():
    files = [path.name for path in ROOT.glob("wepinns/**/*.py") if "._internal" in path.read_text()]
    assert files == ["internals.py"]
