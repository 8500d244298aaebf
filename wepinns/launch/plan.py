"""A launch: every job checked first, then a folder for each."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from wepinns.console import complaints
from wepinns.errors import InputError
from wepinns.launch.build import build_run
from wepinns.launch.compose import Composer, Job, root_key
from wepinns.launch.overrides import Space, is_within, key_of
from wepinns.launch.unused import notice
from wepinns.reports.sweep import NOT_STARTED
from wepinns.results.folder import INTERRUPTED, Record, RunFolder
from wepinns.settings import Seed
from wepinns.targets import checked
from wepinns.training.strategy import AUTO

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
    space: Space
    jobs: list[Job]
    root: Path

    @classmethod
    def of(
        cls,
        composer: Composer,
        overrides: Sequence[str],
        multirun: bool = False,
        variants: Sequence[Sequence[str]] = ((),),
    ) -> "Plan":
        """The whole sweep is repeated for each of `variants`, which are more overrides."""
        space, *others = (composer.space([*overrides, *more], multirun) for more in variants)
        if space.is_tuned and others:
            raise InputError("a study of fixed variants cannot take another hydra/sweeper")
        lists = [job for each in (space, *others) for job in each.jobs()]
        jobs = [composer.job(own, n if space.is_sweep else None) for n, own in enumerate(lists)]
        common = set(lists[0]).intersection(*lists)
        everything = list(dict.fromkeys(text for own in lists for text in own))
        for job, own in zip(jobs, lists, strict=True):
            _name(job, [text for text in own if text not in common], everything)
        if len({job.subdir for job in jobs}) < len(jobs):
            raise InputError("hydra.sweep.subdir must differ from job to job")
        return cls(space, jobs, jobs[0].root)

    def check(self) -> None:
        """Refuse settings that cannot work, and point out those that have no effect."""
        first, tried = self.jobs[0], set[str]()
        for job in self.jobs:
            if (but_seed := repr(job.config | {"seed": None, "job": None})) in tried:
                checked(job.config["seed"], Seed, "seed")
            else:
                tried.add(but_seed)
                _check(job)
            if job.config["resume"]:
                raise InputError(f"type resume={job.config['resume']} after the wepinns command")
            if (job.cluster, job.environment) != (first.cluster, first.environment):
                raise InputError(
                    "the jobs of a sweep must agree on the cluster's settings and hydra.job.env_set"
                )
        notices = {
            notice(key, job.config["choices"]["model"]) for job in self.jobs for key in job.unused
        }
        notices |= {text for job in self.jobs for text in job.notices}
        if any(job.root != first.root for job in self.jobs):
            notices.add(f"all jobs go to {self.root}; only hydra.sweep.subdir may vary.")
        for text in sorted(notices):
            complaints.print(f"Notice: {text}", style="yellow")
        for text in _unlike(self.jobs):
            complaints.print(f"Warning: {text}", style="yellow")

    def create(self) -> list[RunFolder]:
        self.claim_root()
        return list(map(self._place, self.jobs))

    def add(self, composer: Composer, suggested: Sequence[str], number: int) -> RunFolder:
        """The folder for one more trial of a search. Repeated settings may already have one."""
        overrides = [*self.space.fixed, *suggested]
        job = composer.job(overrides, number)
        _check(job)
        _name(job, suggested, overrides)
        folder = RunFolder(self.root / job.subdir)
        return folder if folder.exists else self._place(job)

    def _place(self, job: Job) -> RunFolder:
        path, up = self.root / job.subdir, Path(*[".."] * len(job.subdir.parts))
        group = "/".join(self.root.resolve().parts[-2:])
        job.config["job"] |= {"group": group[-120:], "root": up.as_posix()}
        for name, baseline in job.baselines.items():
            _create(RunFolder(path / "baselines" / name), baseline)
        return _create(RunFolder(path), job)

    def claim_root(self) -> None:
        """Creating a file succeeds for only one of two launches, even in the same instant."""
        wanted, typed = self.root, self.space.fixed
        is_given = root_key(typed, self.space.is_sweep) in map(key_of, typed)
        for attempt in itertools.count(2):
            try:
                self.root.mkdir(parents=True, exist_ok=True)
                inside = [self.root / job.subdir for job in self.jobs]
                used = any(
                    (path / name).exists() for path in [self.root, *inside] for name in _OURS
                )
                if not used and _created(self.root / _CLAIM):
                    return
            except OSError as error:
                raise InputError(f"cannot make the folder {self.root}: {error.strerror}") from None
            if is_given:
                raise InputError(
                    f"{self.root} already holds results, which are never overwritten. Choose "
                    f"another folder, or carry on with resume={self.root}"
                )
            self.root = wanted.with_name(f"{wanted.name}-{attempt}")


def _name(job: Job, swept: Sequence[str], overrides: Sequence[str]) -> None:
    keys = dict.fromkeys(map(key_of, overrides))
    job.config["job"] = {
        "name": " ".join(swept) or f"{job.whole.problem.name} {job.config['choices']['model']}",
        "keys": [key for key in keys if not is_within(key, "hydra")],
    }


def _unlike(jobs: Sequence[Job]) -> Iterator[str]:
    """Where only some of the jobs that are to be compared have had to take SOAP."""
    groups: dict[tuple[str, ...], list[Job]] = {}
    for job in (job for job in jobs if job.chose_optimizer):
        choices = (str(job.config["choices"][key]) for key in ("model", "recipe", "strategy"))
        alike = (job.whole.problem.name, job.config["strategy"]["optimizer"], *choices)
        groups.setdefault(alike, []).append(job)
    for (problem, wanted, *_), group in groups.items():
        names = [
            j.config["job"]["name"] for j in group if j.config["choices"]["optimizer"] == "soap"
        ]
        if 0 < len(names) < len(group):
            yield (
                f"the jobs of {problem} do not share one optimiser, so they do not compare fairly: "
                f"{'; '.join(names)} will train by SOAP, and the others by {wanted}. "
                "Add optimizer=soap to train them all alike."
            )


def _check(job: Job) -> None:
    """Build a job's parts and draw a full-sized sample, where bad settings show."""
    for method in [job, *job.baselines.values()]:
        first = build_run(method.config, method.whole).march.training
        first.model.check(first.data.batch(first.model.budget.steps - 1))


def _created(path: Path) -> bool:
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def _create(folder: RunFolder, job: Job) -> RunFolder:
    config, scales = job.config, asdict(job.whole.scales)
    identity = {"problem": job.whole.problem.name} | {
        key: config["choices"][key] for key in ("model", "recipe", "strategy", "optimizer")
    }
    steps = None if config["steps"] == AUTO else int(config["steps"])
    budget = {"seed": int(config["seed"]), "steps": steps, "steps_done": 0}
    empty: Record = {"train_seconds": None, "infer_seconds": None, "errors": {}, "diagnostics": {}}
    folder.write_json(
        "metrics", {"status": INTERRUPTED, "message": NOT_STARTED, **identity, **budget, **empty}
    )
    folder.write_json("problem", {"fields": job.whole.problem.to_dict(), "scales": scales})
    folder.write_config(config)
    return folder
