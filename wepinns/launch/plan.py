"""A launch: every job checked first, then a folder for each."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from wepinns.errors import InputError
from wepinns.launch.build import build_run
from wepinns.launch.compose import Composer, Job
from wepinns.results.folder import INTERRUPTED, Record, RunFolder
from wepinns.training.defaults import AUTO

_OURS = (
    "config.yaml",
    "problem.json",
    "metrics.json",
    "history.csv",
    "solution.nc",
    "summary.csv",
    "report.html",
)
_CLAIM = ".wepinns"


@dataclass
class Plan:
    jobs: list[Job]
    root: Path
    is_sweep: bool
    root_is_given: bool

    @classmethod
    def of(
        cls,
        composer: Composer,
        overrides: Sequence[str],
        multirun: bool = False,
        variants: Sequence[Sequence[str]] = ((),),
    ) -> "Plan":
        """The whole sweep is repeated for each of `variants`, which are more overrides."""
        sweeps = [composer.expand([*overrides, *variant], multirun) for variant in variants]
        lists, is_sweep = [job for jobs, _ in sweeps for job in jobs], sweeps[0][1]
        jobs = [composer.job(overrides, number) for number, overrides in enumerate(lists)]
        keys = list(dict.fromkeys(_key(text) for own in lists for text in own))
        for job, own in zip(jobs, lists, strict=True):
            swept = [text for text in own if not all(text in other for other in lists)]
            name = " ".join(swept) or f"{job.whole.problem.name} {job.config['choices']['model']}"
            job.config["job"] = {
                "name": name,
                "keys": [k for k in keys if not k.startswith("hydra")],
            }
        if len({job.subdir for job in jobs}) < len(jobs):
            raise InputError("hydra.sweep.subdir must differ from job to job")
        by_run_dir = not is_sweep or ("hydra.run.dir" in keys and "hydra.sweep.dir" not in keys)
        root = Path(jobs[0].run_dir if by_run_dir else jobs[0].sweep_dir).expanduser()
        given = ("hydra.run.dir" if by_run_dir else "hydra.sweep.dir") in keys
        return cls(jobs, root, is_sweep, given)

    def check(self) -> None:
        """Build every job's parts and draw a full-sized sample, where bad settings show."""
        for job in self.jobs:
            for method in [job, *job.baselines.values()]:
                first = build_run(method.config, method.whole).march.training
                first.model.check(first.data.batch(first.model.budget.steps - 1))

    def create(self) -> list[RunFolder]:
        self._claim_root()
        folders = []
        for job in self.jobs:
            path = self.root / job.subdir if self.is_sweep else self.root
            up = Path(*[".."] * len(path.relative_to(self.root).parts))
            group = "/".join(self.root.resolve().parts[-2:])
            job.config["job"] |= {"group": group[-120:], "root": up.as_posix()}
            for name, baseline in job.baselines.items():
                _create(RunFolder(path / "baselines" / name), baseline)
            folders.append(_create(RunFolder(path), job))
        return folders

    def _claim_root(self) -> None:
        """Creating a file succeeds for only one of two launches, even in the same instant."""
        wanted = self.root
        for attempt in itertools.count(2):
            try:
                self.root.mkdir(parents=True, exist_ok=True)
                inside = [self.root / job.subdir for job in self.jobs if self.is_sweep]
                used = any(
                    (path / name).exists() for path in [self.root, *inside] for name in _OURS
                )
                if not used and _created(self.root / _CLAIM):
                    return
            except OSError as error:
                raise InputError(f"cannot make the folder {self.root}: {error.strerror}") from None
            if self.root_is_given:
                raise InputError(
                    f"{self.root} already holds results, which are never overwritten. Choose "
                    f"another folder, or carry on with resume={self.root}"
                )
            self.root = wanted.with_name(f"{wanted.name}-{attempt}")


def _key(override: str) -> str:
    return re.split("[=@]", override.lstrip("+~"))[0]


def _created(path: Path) -> bool:
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def _create(folder: RunFolder, job: Job) -> RunFolder:
    config, scales = job.config, asdict(job.whole.scales)
    identity = {"problem": job.whole.problem.name} | {
        key: config["choices"][key] for key in ("model", "recipe")
    }
    steps = None if config["steps"] == AUTO else int(config["steps"])
    budget = {"seed": int(config["seed"]), "steps": steps, "steps_done": 0}
    empty: Record = {"train_seconds": None, "infer_seconds": None, "errors": {}, "diagnostics": {}}
    folder.write_json(
        "metrics", {"status": INTERRUPTED, "message": "not started", **identity, **budget, **empty}
    )
    folder.write_json("problem", {"fields": job.whole.problem.to_dict(), "scales": scales})
    folder.write_config(config)
    return folder
