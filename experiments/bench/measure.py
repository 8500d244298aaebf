"""One measurement, in a process of its own so that its peak memory is its own."""

import json
import resource
import sys
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path

from experiments.bench import ours
from experiments.bench.deepxde_pinn import deepxde_pinn
from experiments.bench.trial import Measurement, Trial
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
    "DeepXDE": deepxde_pinn,
}

if __name__ == "__main__":
    method, case, folder, share = sys.argv[1:]
    result = asdict(METHODS[method](Trial(case, Path(folder), float(share))))
    unit = 1 if sys.platform == "darwin" else 1024
    result["peak_mb"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit // 10**6
    write_text(Path(folder, "measurement.json"), json.dumps(result))
