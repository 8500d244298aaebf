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


def test_the_tutorial_runs_as_written_and_its_answers_are_right(monkeypatch):
    matplotlib.use("agg")
    monkeypatch.syspath_prepend(Path.cwd())
    names = {}
    for language, title, text in BLOCK.findall((ROOT / "docs/tutorial.md").read_text("utf-8")):
        if title:
            Path(title).write_text(text)
        elif language == "sh":
            assert main(shlex.split(text)[1:]) == 0
        else:
            exec(text, names)

    assert Path("light.png").exists()
    assert Path("light/report.html").exists()
    assert names["traffic"]([-0.2, 0.2], 0.4)["u"] == pytest.approx([0.75, 0.25], abs=0.02)
    middle = brentq(lambda rho: np.log(3 / rho) - (rho - 1) / rho**0.5, 1, 3)
    assert names["gas"](6.0, 0.008)["rho"] == pytest.approx(middle, rel=0.02)
