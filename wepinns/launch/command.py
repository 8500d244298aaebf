"""What the `wepinns` command does, once its arguments are read."""

import shlex
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import yaml

from wepinns.console import complaints, console
from wepinns.errors import InputError, WepinnsError
from wepinns.launch.build import build
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.compose import Composer, as_overrides
from wepinns.launch.local import Launcher
from wepinns.launch.plan import Plan
from wepinns.reports.closing import show_run, show_sweep
from wepinns.reports.run_tables import flatten
from wepinns.reports.sweep import summarise
from wepinns.results.folder import FINISHED, Record, RunFolder, find_runs

_FREE_ON_RESUME = ("cluster", "hydra.launcher")


def launch(
    overrides: Sequence[str],
    catalogue: Catalogue,
    multirun: bool = False,
    dry_run: bool = False,
    variants: Sequence[Sequence[str]] = ((),),
) -> bool:
    """Whether every job finished."""
    composer = Composer(catalogue)
    if resumed := [
        text for text in overrides if text.startswith("resume=") and text != "resume=null"
    ]:
        rest = [text for text in overrides if text not in resumed]
        return _resume(composer, resumed[-1].partition("=")[2], rest, dry_run)
    plan = Plan.of(composer, overrides, multirun, variants)
    plan.check()
    if any(job.cluster != plan.jobs[0].cluster for job in plan.jobs):
        raise InputError("the jobs of a sweep must agree on the cluster's settings")
    launcher, configs = _launcher(plan.jobs[0].cluster), [job.config for job in plan.jobs]
    preview = launcher.preview(plan.root, configs)
    if dry_run:
        console.print(preview)
        return True
    launcher.check(configs)
    folders = plan.create()
    return _run(launcher, plan.root, folders)


def show_config(overrides: Sequence[str], catalogue: Catalogue) -> bool:
    job = Composer(catalogue).job(overrides)
    console.print(
        yaml.safe_dump(job.config | {"cluster": job.cluster}, sort_keys=False, allow_unicode=True)
    )
    return True


def _resume(composer: Composer, name: str, overrides: list[str], dry_run: bool) -> bool:
    root = Path(name if Path(name).exists() else name.strip("'\"")).expanduser()
    if not (runs := find_runs(root)):
        raise InputError(f"resume: there is no run in {root}")
    for text in overrides:
        if not text.lstrip("+").startswith(_FREE_ON_RESUME) and not _is_stored(text, runs):
            raise InputError(
                f"resume carries on with the run's own settings, and cannot take '{text}'; "
                "only the cluster may change"
            )
    free = [text for text in overrides if text.lstrip("+").startswith(_FREE_ON_RESUME)]
    devices = as_overrides({"trainer.devices": runs[0].config["trainer"]["devices"]})
    launcher = _launcher(composer.job([*free, *devices]).cluster)
    unfinished = [run for run in runs if run.status != FINISHED]
    console.print(f"{len(unfinished)} of {len(runs)} job(s) in {root} to do.")
    if unfinished:
        configs = [run.config for run in unfinished]
        if dry_run:
            console.print(launcher.preview(root, configs))
        else:
            launcher.check(configs)
    return dry_run or _run(launcher, root, unfinished)


def _is_stored(override: str, runs: list[RunFolder]) -> bool:
    """Whether an override only repeats the runs' own value, as an old command would."""
    key, _, text = override.partition("=")
    configs = [run.config for run in runs]
    stored = {str((flatten(config) | config["choices"]).get(key)).lower() for config in configs}
    return stored == set(text.lower().split(","))


def _launcher(cluster: Record) -> Launcher:
    launcher: Launcher = build(cluster["launcher"], "cluster")
    return launcher


def _run(launcher: Launcher, root: Path, folders: list[RunFolder]) -> bool:
    alone = RunFolder(root)
    try:
        if folders:
            launcher.run(root, folders)
    except BaseException:
        with suppress(OSError, WepinnsError):
            if not alone.exists:
                summarise(root, report=False)
        complaints.print(f"To carry on: wepinns {shlex.quote(f'resume={root}')}")
        raise
    if alone.exists:
        show_run(alone)
        sweep = root / alone.config.get("job", {}).get("root", ".")
        if (sweep / "summary.csv").exists():
            summarise(sweep)
    else:
        show_sweep(summarise(root))
    if any((root / "wandb").glob("offline-run-*")):
        offline = f"{shlex.quote(str(root))}/wandb/offline-run-*"
        console.print(f"W&B logged offline. To upload: wandb sync {offline}")
    unfinished = [run for run in find_runs(root) if run.status != FINISHED]
    if unfinished:
        again = shlex.quote(f"resume={root}")
        complaints.print(
            f"{len(unfinished)} job(s) did not finish. To try those again: wepinns {again}"
        )
    return not unfinished
