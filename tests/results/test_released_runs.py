"""Runs that earlier releases stored give the answers that they gave then.

Release 6dcc453 trained those in format_2_inputs, which between them have every kind of network
input and ansatz. Each has a tiny network and a few steps, as its config.yaml says, so none is
accurate. The weights on bumps and parameters started as large as the others, so that a wrong input
shows. Runs above 1D and families were stopped after their last step, before they were scored.
Those named `interrupted` were stopped in the middle of a later window.

A run's answers.json holds what `wepinns.load` of 6dcc453 gave at about 40 seeded points, spread
evenly over the windows. Where a tenth off an input went unseen at those, a point that sees it was
added. The few at which another CPU's rounding moved a value by over 7e-7 were left out. Never write
these files again with a later release.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import wepinns

HERE = Path(__file__).parent
RUNS = sorted(path.parent for path in HERE.glob("format_*/**/config.yaml"))
TOLERANCE = 2e-6
"""Of each variable's size. The networks compute in single precision."""


@pytest.mark.parametrize("folder", RUNS, ids=lambda folder: folder.relative_to(HERE).as_posix())
def test_a_stored_run_gives_the_answers_that_its_release_gave(folder):
    answers = json.loads((folder / "answers.json").read_text())
    fields = wepinns.load(folder)(*answers["coordinates"].values(), **answers["parameters"])
    for name, values in answers["values"].items():
        allowed = TOLERANCE * np.abs(values).max()
        np.testing.assert_allclose(fields[name], values, rtol=0, atol=allowed, err_msg=name)
