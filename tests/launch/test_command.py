import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

from tests.helpers import QUIET, ROOT, TINY, assert_same_run, history, metrics, train
from wepinns.cli import main
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.compose import Composer
from wepinns.launch.plan import Plan
from wepinns.volumes.rules import Rule

GROUPS = Catalogue().groups


@pytest.mark.parametrize(
    "group",
    [
        *sorted(GROUPS.keys() - {"experiment", "cluster", "problem"}),
        pytest.param("problem", marks=pytest.mark.slow),
    ],
)
def test_every_config_instantiates(group):
    plan = Plan.of(Composer(Catalogue()), [f"{group}=glob(*)"], multirun=True)
    plan.check()
    for_sod = {"optimizer": "soap", "strategy": "one_window", "model": "tracked"}
    names = [for_sod[group] if name == "auto" else name for name in sorted(GROUPS[group])]
    assert [job.config["choices"][group] for job in plan.jobs] == names


def test_help_lists_every_choice_without_loading_torch():
    command = [sys.executable, "-X", "importtime", ROOT / "run.py", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert all(name in result.stdout for names in GROUPS.values() for name in names)
    assert "torch" not in result.stderr


def test_the_users_sweep_trains_five_rules_and_compares_them(capsys, monkeypatch):
    used, place = set(), Rule.place

    def spy(rule, *arguments):
        used.add(len(rule.nodes))
        return place(rule, *arguments)

    monkeypatch.setattr(Rule, "place", spy)
    assert main(["problem=sod", "model=wepinn", "-m", "quad=3,5,7,9,11", "steps=3", *QUIET]) == 0
    (path,) = Path("outputs").glob("*/*/summary.csv")
    summary = pd.read_csv(path)
    assert summary["quad"].tolist() == [3, 5, 7, 9, 11]
    assert used >= {3, 5, 7, 9, 11}
    assert summary["l1"].nunique() == 5
    assert (path.parent / "report.html").exists()
    assert capsys.readouterr().out.count("finished") == 5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("problem=sodd", "Did you mean 'sod'"),
        ("model=wepin", "Did you mean 'wepinn'"),
        ("network.widht=3", "Did you mean 'network.width'"),
        ("quad=0", "quad should be greater than 0"),
        ("quad=2.5", "quad should be a valid integer"),
        ("steps=-1", "steps should be greater than 0"),
        ("seed=true", "seed should be a valid integer"),
        ("model.weights.entropy=-1", "model.weights.entropy should be"),
        ("-m seed=0,-1", "seed should be greater than or equal to 0"),
        ("quad=3,5", "add -m"),
        ("-m quad=3,5,0", "quad should be greater than 0"),
        ("sod", "write key=value"),
        ("problem=euler_radial quad=500", "past the limit"),
        ("problem=nowhere.yaml", "cannot read nowhere.yaml"),
        ("resume=nowhere", "there is no run"),
        ("~report", "needs the setting 'report'"),
        ("hydra.launcher.partition=gpu", "need cluster=slurm"),
        ("hydra/launcher=ray", "Choose from: basic, joblib"),
        ("-m optimizer.lr=interval(0,1)", "add hydra/sweeper=optuna"),
        ("hydra/sweeper=optuna quad=int(interval(0,4))", "quad should be greater than 0"),
        ("hydra/sweeper=optuna quad=choice(2) optimized_metric=L1", "unknown optimized_metric"),
        ("logger.project=a/b --dry-run", "Invalid project name"),
    ],
)
def test_bad_input_gets_one_message_and_makes_no_folder(arguments, message, capsys):
    assert main(arguments.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(Path().iterdir())


def config(capsys, *arguments):
    assert main(["--cfg", "job", *arguments]) == 0
    return yaml.safe_load(capsys.readouterr().out)


def test_any_single_key_overrides_a_recipe(capsys):
    paper = config(capsys, "recipe=paper", "problem=bl_pulse")
    assert (paper["network"]["width"], paper["quad"], paper["sampler"]["volumes"]) == (32, 8, 2500)
    changed = config(capsys, "recipe=paper", "sampler=lattice", "network.width=5", "quad=3")
    assert (changed["network"]["width"], changed["quad"]) == (5, 3)
    assert changed["data"]["sampler"]["_target_"].endswith("lattices")


def test_defaults_follow_from_the_data_and_never_the_name(capsys):
    Path("mine/problem").mkdir(parents=True)
    Path("mine/problem/tube.yaml").write_text(
        GROUPS["problem"]["sod"].read_text().replace("sod", "x")
    )
    ours, theirs = config(capsys), config(capsys, "--config-dir", "mine", "problem=tube")
    assert {key for key in ours if ours[key] != theirs[key]} == {"problem", "choices"}


def test_same_seed_same_bits_whatever_the_reference():
    first = train("first", *TINY, "steps=10", "seed=0")
    assert_same_run(first, train("again", *TINY, "steps=10", "seed=0"))
    scored = train("scored", *TINY, "steps=10", "reference.method=godunov", "reference.cells=20")
    assert history(scored)["loss"].equals(history(first)["loss"])
    assert metrics(scored)["errors"] != metrics(first)["errors"]
    assert metrics(train("other", *TINY, "steps=10", "seed=1"))["loss"] != metrics(first)["loss"]


def test_a_zero_weight_switches_a_term_off():
    rows = history(train("run", *TINY, "steps=5", "model.weights.entropy=0", "model.weights.tvd=0"))
    assert rows["loss"].equals(rows["conservation"])


def test_baselines_share_the_models_network_optimiser_and_budget(capsys):
    folder = train("run", *TINY, "steps=3", "baseline=all", "optimizer.lr=0.002")
    own = yaml.safe_load((folder / "config.yaml").read_text())
    for name in ("pinn", "cvpinn", "cipinn"):
        theirs = yaml.safe_load((folder / "baselines" / name / "config.yaml").read_text())
        assert (theirs["optimizer"], theirs["network"]["width"]) == (own["optimizer"], 8)
        assert metrics(folder / "baselines" / name)["steps_done"] == 3
    assert " cipinn " in capsys.readouterr().out.split("Linf")[-1]


@pytest.mark.slow
def test_a_local_worker_takes_no_library_from_the_working_folder():
    Path("profile.py").write_text("raise SystemExit('a script of the user')")
    assert main([*TINY, "steps=2", "-m", "seed=0,1", "cluster=local", "cluster.jobs=1"]) == 0


def test_a_finished_run_is_never_overwritten(capsys):
    before = metrics(train("run", *TINY, "steps=2"))
    assert main([*TINY, "steps=3", "hydra.run.dir=run"]) == 2
    assert "never overwritten" in capsys.readouterr().err
    assert main(["resume=run"]) == 0
    assert metrics("run") == before


def test_two_launches_in_one_second_get_two_folders():
    plans = [Plan.of(Composer(Catalogue()), TINY) for _ in range(2)]
    plans[1].root = plans[0].root
    first, second = (plan.create()[0].path for plan in plans)
    assert first != second
