"""The comparison with a release. Each test makes a git repository of its own."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

from experiments.compare.__main__ import main
from experiments.compare.errors import error_of
from experiments.compare.gallery import CASES, GROUPS, select
from experiments.compare.runs import Result
from experiments.compare.verdict import Comparison
from tests.helpers import ROOT, metrics, wait_for
from wepinns.launch.catalogue import Catalogue

STUB = """
import json, os, sys, time
from pathlib import Path
import wepinns

given = dict(text.split("=") for text in sys.argv[1:])
with open("../calls", "a") as calls:
    seen = {"code": wepinns.SIDE, "cache": os.environ["WEPINNS_CACHE"], "pid": os.getpid()}
    print(json.dumps(given | seen), file=calls)
errors = json.loads((Path(wepinns.__file__).parents[1] / "conf" / "errors.yaml").read_text())
error = errors.get(given["problem"], [1, 1, 1])[int(given["seed"])] if "seed" in given else 1
if error == "fails":
    sys.exit(1)
if error == "hangs":
    time.sleep(600)
while time.process_time() < (1 if error == "slow" else 0.2):
    pass
error = 1 if error == "slow" else error
scores = {"errors_after_start": {"rho": {"l1": 0.1}, "u": {"l1": error}}}
Path(given["hydra.run.dir"]).mkdir()
Path(given["hydra.run.dir"], "metrics.json").write_text(
    json.dumps({"train_seconds": 7.0, "evaluation": scores})
)
"""


def commit(repository):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for command in (
        ["init", "-q"],
        ["add", "."],
        ["commit", "-q", "--no-gpg-sign", "-m", "Release"],
    ):
        subprocess.run(["git", "-C", repository, *identity, *command], check=True)


def stubbed(**errors):
    """A release whose errors are all 1, and a checkout with these, by case and seed."""
    tree = Path("checkout").resolve()
    for folder in ("wepinns", "conf"):
        (tree / folder).mkdir(parents=True)
    (tree / "run.py").write_text(STUB)
    (tree / "conf" / "__init__.py").touch()
    for side, own in (("release", {}), ("checkout", errors)):
        (tree / "wepinns" / "__init__.py").write_text(f"SIDE = {side!r}")
        (tree / "conf" / "errors.yaml").write_text(json.dumps(own))
        if side == "release":
            commit(tree)


def compare(*arguments, release="HEAD"):
    return main([release, "--out", "out", *arguments], Path("checkout").resolve())


def table():
    return pd.read_csv("out/compare.csv").set_index("case")


def calls():
    path = Path("calls")
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def results(*errors):
    return {seed: Result("", e, 1, 1) if e else Result("") for seed, e in enumerate(errors)}


def test_the_gallery_holds_the_problems_of_the_studies_each_once():
    studied = set(GROUPS["fits"])
    for name in ("accuracy", "gallery", "dimensions", "families"):
        config = yaml.safe_load((ROOT / "conf" / "experiment" / f"{name}.yaml").read_text())
        studied |= set(config["hydra"]["sweeper"]["params"]["problem"].split(","))
    assert studied <= set(CASES) <= {*Catalogue().groups["problem"], *GROUPS["fits"]}
    assert len(CASES) == len(set(CASES))
    assert select(["sod", "3d", "sod"]) == ["sod", *GROUPS["3d"]]


def test_a_case_over_the_limit_is_judged_on_the_median_of_three_seeds():
    stubbed(sod=[1.25], lax=[9, 1.2, 1], bump=[1.4, 1.5, 1])
    assert compare("--cases", "sod,lax") == 0
    assert compare("--cases", "bump") == 1
    assert table()[["seeds", "error ratio", "verdict"]].T.to_dict("list") == {
        "sod": [1, 1.25, "ok"],
        "lax": [3, 1.2, "ok"],
        "bump": [3, 1.4, "misses: error"],
    }


def test_time_is_the_cpu_time_of_the_whole_command():
    stubbed(sod=["slow"])
    assert compare("--cases", "sod", "--seeds", "1") == 1
    row = table().loc["sod"]
    assert (row["verdict"], row["seeds"], row["train s ratio"]) == ("misses: time", 1, 1)
    assert 1 <= row["CPU s checkout"] < 1.2


def test_each_side_runs_its_own_code_after_both_have_warmed_one_cache():
    stubbed()
    assert compare("--cases", "sod", "steps=50", "quad=3") == 0
    assert [call["steps"] for call in calls()] == ["1", "1", "50", "50"]
    for call in calls():
        assert call["code"] == Path(call["hydra.run.dir"]).parts[0]
        assert call["cache"] == str(Path("out/references").resolve())
        assert (call["quad"], call["trainer.threads"], call["logger"]) == ("3", "1", "csv")


def test_pieces_add_up_and_no_finished_run_is_made_twice(capsys):
    stubbed()
    assert compare("--cases", "sod", "--only", "release") == 0
    assert {call["code"] for call in calls()} == {"release"}
    assert table()["verdict"]["sod"] == "one side only"
    assert compare("--cases", "sod", "--only", "checkout") == 0
    assert "has changed" not in capsys.readouterr().err
    Path("checkout/wepinns/new.py").touch()
    assert compare("--cases", "sod") == 0
    assert (len(calls()), table()["verdict"]["sod"]) == (4, "ok")
    assert "the checkout has changed since it ran sod" in capsys.readouterr().err


def test_a_failed_run_misses_and_is_tried_again_next_time():
    stubbed(sod=["fails"])
    assert compare("--cases", "sod", "--seeds", "1") == 1
    assert table()["verdict"]["sod"] == "misses: the checkout fails"
    Path("checkout/conf/errors.yaml").write_text("{}")
    assert compare("--cases", "sod", "--seeds", "1") == 0


@pytest.mark.parametrize(
    ("release", "checkout", "verdict"),
    [
        ([1], [2], "misses: error, so far"),
        ([1, 1, 1], [1, 2, 2], "ok"),
        ([1, 1, 1], [None, 1, 1], "ok"),
        ([1, 1, 1], [None, None, 1], "misses: the checkout fails"),
        ([1, 1, 1], [float("nan")] * 3, "misses: error"),
        ([None], [1], "ok: the release fails"),
        ([None], [], "misses: the release fails"),
    ],
)
def test_missing_seeds_failures_and_unmeasured_errors_have_verdicts(release, checkout, verdict):
    assert Comparison(results(*release), results(*checkout), 3).verdict == verdict


def test_a_family_is_judged_by_its_median_member_and_a_fit_by_its_worst_unknown():
    family = {"family": {"median": {"rho": {"l1": 0.1}, "p": {"l1": 0.2}}}}
    assert error_of("tube_family", Path(), family) == 0.2
    fit = {"parameters": {"gamma": {"value": 1.414}, "p_left": {"value": 0.97}}}
    assert error_of("tube", Path(), fit) == pytest.approx(0.03)


@pytest.mark.parametrize(
    ("release", "arguments", "message"),
    [
        ("nowhere", [], "cannot find the revision 'nowhere'"),
        ("HEAD", ["--cases", "papers"], "Did you mean 'paper'?"),
        ("HEAD", ["--cases", "sod", "lax"], "'lax' is not key=value"),
        ("HEAD", ["seed=3"], "sets seed itself"),
        ("HEAD", ["--jobs", "0"], "1 or more"),
        ("HEAD", ["--out", "checkout"], "something other than a comparison"),
    ],
)
def test_a_request_that_makes_no_sense_runs_nothing(release, arguments, message, capsys):
    stubbed()
    assert compare(*arguments, release=release) == 2
    assert message in capsys.readouterr().err
    assert not calls()


def test_runs_with_other_settings_are_never_mixed_in(capsys):
    stubbed()
    assert compare("--cases", "sod", "--only", "release", "steps=5") == 0
    assert compare("--cases", "sod") == 2
    assert "steps=5" in capsys.readouterr().err


@pytest.mark.slow
def test_a_comparison_that_is_stopped_leaves_no_run_going_and_keeps_what_finished():
    stubbed(sod=["hangs"])
    start = (
        "import pathlib, sys; from experiments.compare.__main__ import main; "
        "sys.exit(main('HEAD --out out --cases sod --jobs 1'.split(), pathlib.Path(sys.argv[1])))"
    )
    command = [sys.executable, "-c", start, Path("checkout").resolve()]
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(ROOT)}) as process:
        try:
            wait_for(lambda: len(calls()) == 4)
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 130
    with pytest.raises(ProcessLookupError):
        os.kill(calls()[-1]["pid"], 0)
    assert table()["verdict"]["sod"] == "one side only"


@pytest.mark.slow
def test_a_real_release_runs_its_own_code_and_configs_and_computes_no_reference():
    checkout = Path("checkout")
    for name in ("wepinns", "conf"):
        shutil.copytree(ROOT / name, checkout / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "run.py", checkout)
    code, config = checkout / "wepinns/__init__.py", checkout / "conf/problem/slosh.yaml"
    originals = {path: path.read_text() for path in (code, config)}
    code.write_text(originals[code] + "print('the released code')\n")
    config.write_text(originals[config].replace("name: slosh", "name: released"))
    commit(checkout)
    for path, text in originals.items():
        path.write_text(text)

    tiny = ["steps=2", "windows=1", "network.depth=2", "network.width=4", "reference.cells=32"]
    assert compare("--cases", "slosh", "--seeds", "1", "--jobs", "1", *tiny) in (0, 1)
    for side, name in (("release", "released"), ("checkout", "slosh")):
        log = Path("out", side, "slosh/0.log").read_text()
        assert ("the released code" in log) == (side == "release")
        assert metrics(f"out/{side}/slosh/0")["problem"] == name
    row = table().loc["slosh"]
    assert row["error ratio"] == pytest.approx(1)
    assert row["CPU s release"] > 1
    cached = [path.stat().st_mtime for path in Path("out/references").iterdir()]
    assert max(cached) <= Path("out/release/slosh/warm_up.done").stat().st_mtime


def test_a_release_is_given_the_file_of_a_case_that_is_newer_than_it():
    stubbed()
    Path("checkout/conf/problem").mkdir()
    Path("checkout/conf/problem/valve.yaml").write_text("name: valve")
    assert compare("--cases", "valve", "--only", "release") == 0
    (given,) = {call["problem"] for call in calls()}
    assert Path("out", given).read_text() == "name: valve"
