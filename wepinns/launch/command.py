"""What the `wepinns` command does, once its arguments are read."""

import shlex
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from hydra.core.utils import env_override

from wepinns.console import complaints, console
from wepinns.errors import InputError, WepinnsError
from wepinns.launch import pending
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.compose import Composer, Job, as_overrides
from wepinns.launch.local import Launcher
from wepinns.launch.overrides import is_within, key_of
from wepinns.launch.plan import Plan
from wepinns.launch.tuning import Search
from wepinns.reports.closing import show_run, show_sweep
from wepinns.reports.sweep import summarise
from wepinns.results.checkpoints import Checkpoints, has_lost_answer
from wepinns.results.folder import FINISHED, INTERRUPTED, Record, RunFolder, find_runs
from wepinns.settings import flatten
from wepinns.targets import build
from wepinns.training.tracking import offline_runs

_DRY = "This was a dry run: nothing was started or submitted."
_LOST = "has lost its final checkpoint, and trains again from the one before or from the start"
_ACCELERATOR = "trainer.accelerator"
_WHERE = ("cluster", "hydra.launcher", "hydra.job.env_set", "hydra.job.env_copy", _ACCELERATOR)
"""The settings that say where jobs run. Only these may change when they are resumed."""


def launch(
    overrides: Sequence[str],
    catalogue: Catalogue,
    multirun: bool = False,
    dry_run: bool = False,
    variants: Sequence[Sequence[str]] = ((),),
) -> bool:
    """Whether every job finished."""
    composer = Composer(catalogue)
    resumed = [text for text in overrides if key_of(text) == "resume"]
    overrides = [text for text in overrides if text not in resumed]
    if resumed and (name := resumed[-1].partition("=")[2]) != "null":
        return _resume(composer, name, overrides, dry_run)
    plan = Plan.of(composer, overrides, multirun, variants)
    plan.check()
    first, configs = plan.jobs[0], [job.config for job in plan.jobs]
    launcher = _launcher(first)
    search = Search(composer, plan, launcher) if plan.space.is_tuned else None
    preview = launcher.preview(plan.root, configs)
    if dry_run:
        console.print(f"Jobs at the search's limits:\n{preview}" if search else preview)
        complaints.print(_DRY)
        return True
    with env_override(first.environment):
        launcher.check(configs)
        plan.claim_root()
        if not search:
            plan.record(plan.jobs)
        work = search.run if search else lambda: launcher.run(plan.root, plan.folders())
        return _run(work, plan.root, _again(plan.root, first, overrides, catalogue))


def _resume(composer: Composer, name: str, overrides: Sequence[str], dry_run: bool) -> bool:
    root = Path(name if Path(name).exists() else name.strip("'\"")).expanduser()
    for path in list(root.rglob(pending.PENDING)) if name else []:
        pending.unpack(path.parent)
    if not name or not (runs := find_runs(root)):
        raise InputError(f"resume: there is no run in {root}")
    job, changes = _new_place(composer, overrides, runs)
    launcher, damaged = _launcher(job), {run: _damaged(run, root) for run in runs}
    unfinished = [run for run in runs if damaged[run] or run.status != FINISHED]
    configs = [_changed(run.config, changes) for run in unfinished]
    console.print(f"{len(unfinished)} of {len(runs)} job(s) in {root} to do.")
    if dry_run:
        console.print(launcher.preview(root, configs) if unfinished else "")
        complaints.print(_DRY)
        return True

    def work() -> bool:
        for run in unfinished:
            for method in damaged[run]:
                complaints.print(f"Notice: {method.path} {_LOST}.", style="yellow")
                method.mark(INTERRUPTED, f"it {_LOST}", errors={}, diagnostics={})
            for method in [run, *run.baselines] if changes else []:
                method.write_config(_changed(method.config, changes))
        return bool(unfinished) and launcher.run(root, unfinished)

    with env_override(job.environment):
        for run in unfinished:
            run.require_writable()
        if unfinished:
            launcher.check(configs)
        return _run(work, root, _again(root, job, overrides, composer.load.catalogue))


def _damaged(run: RunFolder, root: Path) -> list[RunFolder]:
    """A job whose checkpoints were cleared to save space trains again only if it is named."""
    return [
        method
        for method in [run, *run.baselines]
        if method.path == root or any(Checkpoints(method.path).last.parent.glob("*.ckpt"))
        if has_lost_answer(method)
    ]


def _new_place(
    composer: Composer, overrides: Sequence[str], runs: list[RunFolder]
) -> tuple[Job, Record]:
    """A job that stands for where the runs are to carry on, and what that changes in `trainer`."""
    where = [text for text in overrides if is_within(key_of(text), *_WHERE)]
    for text in overrides:
        if text not in where and not _is_stored(text, runs):
            raise InputError(
                f"resume carries on with the run's own settings, and cannot take '{text}'; "
                f"only the cluster and {_ACCELERATOR} may change"
            )
    kept = {key: runs[0].config["trainer"][key] for key in ("devices", "accelerator")}
    plan = Plan.of(composer, [*as_overrides({"trainer": kept}), *where])
    plan.check()
    accelerator = plan.jobs[0].config["trainer"]["accelerator"]
    moves = accelerator != kept["accelerator"] or _ACCELERATOR in map(key_of, where)
    return plan.jobs[0], {"accelerator": accelerator} if moves else {}


def _changed(config: Record, trainer: Record) -> Record:
    return config | {"trainer": config["trainer"] | trainer}


def _is_stored(override: str, runs: list[RunFolder]) -> bool:
    """Whether an override only repeats the runs' own value, as an old command would."""
    key, _, text = override.partition("=")
    configs = [run.config for run in runs]
    stored = {str((flatten(config) | config["choices"]).get(key)).lower() for config in configs}
    return stored == set(text.lower().split(","))


def _launcher(job: Job) -> Launcher:
    launcher: Launcher = build(job.cluster["launcher"], "cluster")
    return launcher


def _again(root: Path, job: Job, overrides: Sequence[str], catalogue: Catalogue) -> str:
    """The command that carries on in the same place, and not on a login node."""
    typed = [t for t in overrides if is_within(key_of(t), *_WHERE) and key_of(t) != _ACCELERATOR]
    where = dict.fromkeys([*job.place, *typed])
    folders = [f"--config-dir={folder}" for folder in catalogue.user_folders]
    return shlex.join(["wepinns", *folders, f"resume={root}", *where])


def _run(work: Callable[[], bool], root: Path, again: str) -> bool:
    alone = RunFolder(root)
    try:
        reported = work()
    except BaseException:
        with suppress(OSError, WepinnsError):
            if not alone.exists:
                summarise(root, report=False)
        complaints.print(f"To carry on: {again}")
        raise
    if alone.exists:
        show_run(alone)
        sweep = root / alone.config.get("job", {}).get("root", ".")
        if (sweep / "summary.csv").exists():
            summarise(sweep)
    else:
        show_sweep(summarise(root, report=not reported))
    if offline := offline_runs(root):
        console.print(f"W&B logged offline. To upload: wandb sync {offline}")
    unfinished = [run for run in find_runs(root) if run.status != FINISHED]
    if unfinished:
        complaints.print(f"{len(unfinished)} job(s) did not finish. To try those again: {again}")
    return not unfinished
