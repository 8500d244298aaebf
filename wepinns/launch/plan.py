"""A launch: every job checked first, then all recorded, then a folder for each."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from wepinns.console import complaints
from wepinns.errors import InputError
from wepinns.launch import pending
from wepinns.launch.auto.alike import Alike
from wepinns.launch.build import build_run
from wepinns.launch.compose import Composer, Job, root_key
from wepinns.launch.earlier import KEY, Earlier
from wepinns.launch.overrides import Space, is_within, key_of
from wepinns.launch.unused import notice
from wepinns.reports.sweep import NOT_STARTED
from wepinns.results.folder import INTERRUPTED, Record, RunFolder, as_json, as_yaml, find_runs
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
    alike: Alike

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
        jobs: list[Job] = []
        for each in (space, *others):
            numbered = enumerate(each.jobs(), len(jobs))
            alone = [composer.job(own, n if space.is_sweep else None) for n, own in numbered]
            jobs += map(alike := Alike(composer, alone), alone)
        lists = [job.overrides for job in jobs]
        common = set(lists[0]).intersection(*lists)
        everything = list(dict.fromkeys(text for own in lists for text in own))
        for job, own in zip(jobs, lists, strict=True):
            _name(job, [text for text in own if text not in common], everything)
        if len({job.subdir for job in jobs}) < len(jobs):
            raise InputError("hydra.sweep.subdir must differ from job to job")
        return cls(space, jobs, jobs[0].root, alike)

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

    def create(self) -> list[RunFolder]:
        self.claim_root()
        self.record(self.jobs)
        return self.folders()

    def folders(self) -> list[RunFolder]:
        """Make those of the recorded jobs."""
        pending.unpack(self.root)
        return [RunFolder(self.root / job.subdir) for job in self.jobs]

    def add(self, composer: Composer, suggested: Sequence[str], number: int) -> RunFolder:
        """The folder for one more trial of a search. Repeated settings may already have one."""
        overrides = [*self.space.fixed, *suggested]
        job = self.alike(composer.job(overrides, number))
        _check(job)
        _name(job, suggested, overrides)
        if not (folder := RunFolder(self.root / job.subdir)).exists:
            self.record([job])
            pending.unpack(self.root)
        return folder

    def record(self, jobs: Sequence[Job]) -> None:
        """From here on `resume` finds all of them. Before, the root is free for a new start."""
        try:
            pending.record(self.root, (file for job in jobs for file in self._files(job)))
        except BaseException:
            if not find_runs(self.root):
                (self.root / _CLAIM).unlink(missing_ok=True)
            raise

    def _files(self, job: Job) -> Iterator[tuple[Path, str]]:
        group, up = "/".join(self.root.resolve().parts[-2:]), Path(*[".."] * len(job.subdir.parts))
        job.config["job"] |= {"group": group[-120:], "root": up.as_posix()}
        for name, baseline in job.baselines.items():
            yield from _first_files(job.subdir / "baselines" / name, baseline)
        yield from _first_files(job.subdir, job)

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


def _check(job: Job) -> None:
    """Build a job's parts and draw a full-sized sample, where bad settings show."""
    for method in [job, *job.baselines.values()]:
        if path := method.config.get(KEY):
            Earlier.at(path).check(method.config, method.whole.problem)
        first = build_run(method.config, method.whole).march.training
        first.model.check(first.data.batch(first.model.budget.steps - 1))


def _created(path: Path) -> bool:
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def _first_files(folder: Path, job: Job) -> Iterator[tuple[Path, str]]:
    """The config comes last, since a folder counts as a run once it has that."""
    config, scales = job.config, asdict(job.whole.scales)
    identity = {"problem": job.whole.problem.name} | {
        key: config["choices"][key] for key in ("model", "recipe", "strategy", "optimizer")
    }
    steps = None if config["steps"] == AUTO else int(config["steps"])
    budget = {"seed": int(config["seed"]), "steps": steps, "steps_done": 0}
    empty: Record = {"train_seconds": None, "infer_seconds": None, "errors": {}, "diagnostics": {}}
    state = {"status": INTERRUPTED, "message": NOT_STARTED}
    yield folder / "metrics.json", as_json(state | identity | budget | empty)
    problem = {"fields": job.whole.problem.to_dict(), "scales": scales}
    yield folder / "problem.json", as_json(problem)
    yield folder / "config.yaml", as_yaml(config)
