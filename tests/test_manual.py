"""The manual's examples and reference agree with the code. `make docs` checks its own links."""

import json
import re
import shlex
import tomllib
from importlib.util import find_spec
from pathlib import Path

import matplotlib
import pytest
import yaml
from markdown.extensions.toc import slugify

import wepinns
from manual import config_keys, hooks, names
from tests.helpers import ROOT
from tests.test_tutorial import BLOCK
from wepinns.cli import _parser
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.compose import Composer
from wepinns.reading.schema import Fields
from wepinns.settings import flatten

PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
    for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
}
BLOCKS = [(page, *block) for page, text in PAGES.items() for block in BLOCK.findall(text)]
TABLES = {
    "gauges.csv": "Time,G4,G10\n1,0.1,0.1\n2,0.3,0.1\n",
    "survey.csv": "x,t,hu\n10,1,0.2\n20,1,0.1\n",
    "detector.csv": "t,u\n0.1,0\n0.5,0.35\n",
    "detectors.csv": "x,t,u\n0.2,0.1,0.2\n0.6,0.5,0.7\n",
}
"""They stand in for the reader's own data."""


def problem_files():
    for page, language, _, text in BLOCKS:
        if language == "yaml" and {"law", "domain"} <= yaml.safe_load(text).keys():
            yield pytest.param(text, id=page)


def commands():
    """Those in blocks and those in running text, each once."""
    lines = [text.replace("\\\n", "") for _, language, _, text in BLOCKS if language == "sh"]
    lines += [code for text in PAGES.values() for code in re.findall(r"`([^`\n]+)`", text)]
    found = re.findall(r"^\s*(?:wepinns|python run\.py) (.*=.*)", "\n".join(lines), re.MULTILINE)
    return sorted({shlex.join(shlex.split(line, comments=True)) for line in found})


@pytest.fixture
def _readers_files(monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    files = TABLES | {title: text for _, _, title, text in BLOCKS if title}
    files["mine/problem/my_tube.yaml"] = files["my_tube.yaml"]
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, "utf-8")


@pytest.mark.usefixtures("_readers_files")
@pytest.mark.parametrize("text", list(problem_files()))
def test_every_whole_problem_file_is_a_problem(text):
    Path("example.yaml").write_text(text, "utf-8")
    assert not wepinns.Problem.from_file("example.yaml").warnings


@pytest.mark.usefixtures("_readers_files")
@pytest.mark.parametrize("command", commands())
def test_every_commands_overrides_compose(command):
    given = _parser().parse_intermixed_args(shlex.split(command.replace("=NAME", "=sod")))
    composer = Composer(Catalogue(given.config_dir))
    space = composer.space(given.overrides, given.multirun)  # It composes what is not swept.
    if space.swept:
        composer.load(next(iter(space.jobs())))


def test_every_study_that_is_named_exists():
    modules = set(
        re.findall(r"python -m ((?:experiments|wepinns)\.[\w.]+)", "".join(PAGES.values()))
    )
    assert modules
    assert [name for name in modules if not find_spec(name)] == []


@pytest.fixture(scope="module")
def listed():
    """The first column of the generated tables."""
    page = f"{config_keys.markdown()}\n{config_keys.choices('problem')}"
    return set(re.findall(r"^\| `([\w.-]+)` \|", page, re.MULTILINE))


def test_the_reference_misses_no_config_key_or_choice(listed):
    for path in config_keys.CONF.rglob("*.yaml"):
        group, text = path.parent.name, path.read_text("utf-8")
        if group in ("problem", "experiment"):
            assert path.stem in listed
            continue
        settings = {key: value for key, value in yaml.safe_load(text).items() if key != "defaults"}
        is_global = group == "conf" or "@package _global_" in text
        for key in flatten(settings if is_global else {group: settings}):
            # A mapping on one line is listed whole.
            assert {key, key.rpartition(".")[0]} & listed, f"{key} of {path}"


def test_every_config_key_that_the_manual_names_exists(listed):
    groups = set(Catalogue().groups)
    assert config_keys.meanings().keys() <= listed | groups
    sections = "|".join(groups - {"problem"} | {"trainer", "reference"})
    named = set(re.findall(rf"`((?:{sections})\.[\w.]+)[`=]", "".join(PAGES.values())))
    known = listed | {key.rpartition(".")[0] for key in listed} | {"model.zip", "optimizer.name"}
    assert named - known == set()


def test_the_reference_describes_every_problem_field():
    described = names.problem_fields()
    assert list(described) == list(Fields.model_fields)
    bare = re.compile(r"(It is required\.|The default is \S+)?")
    assert [name for name, text in described.items() if bare.fullmatch(text)] == []


def test_the_reference_has_every_python_name_and_only_members_that_exist():
    assert set(re.findall(r"::: wepinns\.(\w+)", names.python_markdown())) == set(wepinns.__all__)
    for name, members in names.STABLE_MEMBERS.items():
        kind = getattr(wepinns, name)
        assert set(members) <= {*dir(kind), *kind.__annotations__}


@pytest.mark.parametrize("page", ["README.md", "CONTRIBUTING.md", "CHANGELOG.md"])
def test_the_links_from_outside_the_site_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", PAGES[page]):
        assert (ROOT / path).exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", PAGES[path], re.MULTILINE)
            assert anchor in [slugify(heading, "-") for heading in headings]


def test_the_citation_has_the_packages_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert (
        yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == project["version"]
    )


@pytest.mark.install
def test_the_notebook_solves_the_dam_break_and_finds_its_depth():
    matplotlib.use("agg")
    scope = {}
    for cell in json.loads(hooks.ipynb())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), scope)
    stokers_depth = 1.1035
    assert scope["solution"](2.0, 1.0)["h"] == pytest.approx(stokers_depth, rel=1e-3)
    assert scope["depth"]["low"] < 1.7 < scope["depth"]["high"]
    assert scope["depth"]["value"] == pytest.approx(1.7, rel=0.02)
    assert [len(scope["profiles"].axes), len(scope["axes"].lines)] == [2, 2]
