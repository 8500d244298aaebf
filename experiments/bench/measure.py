"""One measurement, in a process of its own so that its peak memory is its own."""

import json
import sys
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path

from experiments.bench import ours
from experiments.bench.deepxde_pinn import deepxde_pinn
from experiments.bench.pyclaw_volumes import pyclaw_volumes
from experiments.bench.trial import Measurement, Trial, peak_megabytes
from wepinns.storage import write_text

METHODS: dict[str, Callable[[Trial], Measurement]] = {
    "fast": partial(ours.recipe, "fast"),
    "one window": partial(
        ours.recipe, "fast", settings={"strategy": "one_window", "sampler.time": 6}
    ),
    "paper": partial(ours.recipe, "paper"),
    "bare loop": ours.bare_loop,
    "10x volumes": partial(ours.bare_loop, settings={"sampler": {"space": 80, "time": 18}}),
    "finite volumes": ours.finite_volumes,
    "PyClaw": pyclaw_volumes,
    "DeepXDE": deepxde_pinn,
}

if __name__ == "__main__":
    method, case, folder, share = sys.argv[1:]
    result = asdict(METHODS[method](Trial(case, Path(folder), float(share))))
    result["peak_mb"] = peak_megabytes()
    write_text(Path(folder, "measurement.json"), json.dumps(result))
