import re
import shlex
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from scipy.optimize import brentq

from tests.helpers import ROOT
from wepinns.cli import main

BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def follow(page):
    """Write its files, and run its commands and its Python."""
    matplotlib.use("agg")
    names = {}
    for language, title, text in BLOCK.findall((ROOT / "docs" / page).read_text("utf-8")):
        if title:
            Path(title).write_text(text)
        elif language == "sh":
            assert main(shlex.split(text)[1:]) == 0
        elif language == "python":
            exec(text, names)
    return names


@pytest.mark.slow
def test_the_tutorial_on_families_finds_welges_fronts():
    names = follow("guides/families.md")
    speeds = (1 + np.sqrt(1 + 1 / names["ratios"][:, 0])) / 2
    assert names["fronts"] == pytest.approx(0.4 * speeds, abs=0.01)


def test_the_tutorial_on_unknowns_finds_the_speed():
    names = follow("guides/unknowns.md")
    assert names["speed"] == pytest.approx(1.3, rel=0.02)
    assert 1.15 < names["interval"]["low"] < 1.3 < names["interval"]["high"] < 1.45


@pytest.mark.slow
def test_the_guide_to_design_brings_the_bore_on_time():
    names = follow("guides/design.md")
    ahead, behind = names["solution"]([10.002, 9.998], 3)["h"]
    assert ahead == pytest.approx(0.5, abs=1e-4)
    assert behind > 0.7
    assert names["_"] < 5


def test_the_tutorial_runs_as_written_and_its_answers_are_right(monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    names = follow("tutorial/first-steps.md")
    assert Path("light.png").exists()
    assert Path("light/report.html").exists()
    assert names["traffic"]([-0.2, 0.2], 0.4)["u"] == pytest.approx([0.75, 0.25], abs=0.02)
    middle = brentq(lambda rho: np.log(3 / rho) - (rho - 1) / rho**0.5, 1, 3)
    assert names["gas"](6.0, 0.008)["rho"] == pytest.approx(middle, rel=0.02)
