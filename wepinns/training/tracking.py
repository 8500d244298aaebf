"""Weights & Biases: one run for each attempt at a job. It never prompts or ends a training."""

import logging
import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from threading import Thread
from typing import Any, Literal, Protocol
from zipfile import ZipFile

from pydantic import ValidationError

from wepinns.errors import Interrupted
from wepinns.reports.force_tables import force_tables
from wepinns.reports.run_tables import error_table
from wepinns.results.checkpoints import Checkpoints
from wepinns.results.folder import FINISHED, FITTED, Record, RunFolder
from wepinns.settings import flatten
from wepinns.training.recorder import Listener, Row
from wepinns.training.wandb_access import is_logged_in, is_reachable

log = logging.getLogger(__name__)

Mode = Literal["online", "offline", "disabled"]
_DEFAULTS = {
    "silent": True,
    "console": "off",
    "init_timeout": 30,
    "finish_timeout": 60,
    "x_disable_stats": True,
    "x_disable_meta": True,
    "x_save_requirements": False,  # Listing every package takes longer than the rest of the start.
}


class Tracker(Protocol):
    def __call__(self, folder: RunFolder) -> AbstractContextManager[Listener]:
        """Listens to a run's history, and at the end reads its results from its folder."""


@dataclass(frozen=True)
class NoTracker:
    """history.csv alone, which is always written."""

    @contextmanager
    def __call__(self, folder: RunFolder) -> Iterator[Listener]:
        yield lambda row: None


@dataclass(frozen=True)
class WandB:
    """What is given here comes first, then the user's own W&B settings, and then our defaults."""

    project: str | None
    entity: str | None
    mode: Literal["auto"] | Mode
    tags: list[str]

    def __post_init__(self) -> None:
        if self.project or self.tags:
            import wandb

            try:
                wandb.Settings(project=self.project, run_tags=tuple(self.tags))
            except (wandb.errors.UsageError, ValueError) as error:
                reason = error.errors()[0]["msg"] if isinstance(error, ValidationError) else error
                raise ValueError(reason) from None

    @contextmanager
    def __call__(self, folder: RunFolder) -> Iterator[Listener]:
        run = None
        with _guarded("start"):
            run = self._start(folder)
        listening = run is not None

        def listen(row: Row) -> None:
            nonlocal listening
            if run and listening:
                listening = False
                with _guarded("log"):
                    run.log(row)
                    listening = True

        try:
            yield listen
        finally:
            if run:
                with _guarded("save the results"):
                    _log_results(run, folder)
                with _guarded("finish"):
                    run.finish(exit_code=int(folder.metrics["status"] != FINISHED))

    def _start(self, folder: RunFolder) -> Any:
        import wandb  # Slow, and not needed by every run.

        config, job, own = folder.config, folder.config["job"], wandb.setup().settings
        defaults = _DEFAULTS | {
            "root_dir": str((folder.path / job["root"]).resolve()),
            "run_group": job["group"],
            "run_name": job["name"],
            "run_job_type": config["choices"]["model"],
        }
        start = partial(
            wandb.init,
            project=self.project or own.project or "wepinns",
            entity=self.entity,
            tags=list(dict.fromkeys([*self.tags, *(own.run_tags or ())])),
            config=_with_names(config),
            reinit="create_new",
            settings={key: defaults[key] for key in defaults.keys() - own.model_fields_set},
        )
        mode, run = own.mode if self.mode == "auto" else self.mode, None
        if mode not in ("offline", "dryrun", "disabled") and self._can_go_online(own):
            try:
                run = start(mode="shared" if mode == "shared" else "online")
            except Interrupted:
                raise
            except Exception as error:
                log.warning("W&B could not start online, and logs offline: %s", error)
        run = run or start(mode="disabled" if mode == "disabled" else "offline")
        run.define_metric("*", step_metric="step")
        return run

    def _can_go_online(self, own: Any) -> bool:
        """W&B itself would prompt for a key, or wait long for the server."""
        can = is_logged_in(own) and is_reachable(own.base_url)
        if not can and self.mode == "online":
            log.warning("W&B logs offline: run `wandb login`, and check %s answers", own.base_url)
        return can


@contextmanager
def service(is_needed: bool) -> Iterator[None]:
    """W&B's own process, for one job of a worker. It starts while the job is being built.

    At the end it writes out its runs, which it does by itself at exit, but not after a fork.
    """

    def start() -> None:
        with suppress(Exception):  # The run will try again, and say what is wrong.
            import_module("wandb").setup()

    starting = Thread(target=start if is_needed else None, daemon=True)
    starting.start()
    try:
        yield
    finally:
        starting.join()
        if wandb := sys.modules.get("wandb"):
            with _guarded("close"):
                wandb.teardown()


def _with_names(config: Record) -> Record:
    """A dashboard groups runs by the names of their strategy and their optimiser."""
    names = config["choices"]
    optimizer = config["optimizer"] | {"name": names["optimizer"]}
    return config | {"strategy": names.get("strategy"), "optimizer": optimizer}


def offline_runs(root: Path) -> str | None:
    """The shell's pattern for the runs of a launch that wait for `wandb sync`, if there are any."""
    folder = Path(os.environ.get("WANDB_DIR") or root) / "wandb"
    pattern = "offline-run-*"
    return f"{shlex.quote(str(folder))}/{pattern}" if any(folder.glob(pattern)) else None


def _log_results(run: Any, folder: RunFolder) -> None:
    import wandb

    metrics = folder.metrics
    run.summary["status"] = metrics["status"]
    if metrics["status"] != FINISHED:
        return
    first = next(iter(metrics["errors"].values()))
    summary = {f"final/{key}": metrics[key] for key in ("loss", "train_seconds", "infer_seconds")}
    summary |= {f"final/{norm}": value for norm, value in first.items()}
    summary["final/trusted"] = metrics["diagnostics"]["verdict"]["trusted"]
    summary["final/warnings"] = " ".join(metrics["diagnostics"]["verdict"]["warnings"])
    summary["final/tolerance_met"] = metrics.get("tolerance_met")
    estimates = metrics["diagnostics"]["estimated_error"]
    summary["final/estimated_l1"] = next(iter(estimates.values()))
    summary |= {f"estimated_error/{name}": value for name, value in estimates.items()}
    for name, norms in metrics["errors"].items():
        summary |= {f"errors/{name}/{norm}": value for norm, value in norms.items()}
    for name, found in metrics.get("parameters", {}).items():
        summary[FITTED + name] = found["value"]
        summary |= {f"intervals/{name}/{end}": found[end] for end in ("low", "high")}
    for name, force in metrics.get("forces", {}).items():
        summary |= {f"forces/{name}/{k.replace('.', '/')}": v for k, v in flatten(force).items()}
    frames = {"error_table": error_table(folder, metrics).frame}
    frames |= {f"{table.name}_table": table.frame for table in force_tables(metrics)}
    tables = {key: wandb.Table(dataframe=frame) for key, frame in frames.items()}
    for key, table in tables.items() if run.offline else ():
        table.bind_to_run(run, key, run.step)  # Or W&B would make an artifact of it.
    pictures = {
        f"figures/{name}": wandb.Image(str(path)) for name, path in _figures(folder).items()
    }
    run.log({**summary, **pictures, **tables})
    _log_model(run, folder)


def _figures(folder: RunFolder) -> dict[str, Path]:
    """`maps` is the same panel in any dimension: of space and time in 1D, or else of the end."""
    figures = {path.stem: path for path in sorted((folder.path / "figures").glob("*.png"))}
    maps = [path for name, path in figures.items() if name.startswith(("space_time", "fields_"))]
    return figures | {"maps": maps[-1]} if maps else figures


def _log_model(run: Any, folder: RunFolder) -> None:
    """An offline artifact only records where its files were, and is lost if they are moved.

    So an offline run gets a file of its own: an archive, which a summary cannot take for a run.
    """
    import wandb

    checkpoint = Checkpoints(folder.path).last.relative_to(folder.path).as_posix()
    names = [checkpoint, "config.yaml", "problem.json", "metrics.json"]
    if run.offline:
        with ZipFile(path := Path(run.dir, "model.zip"), "w", strict_timestamps=False) as archive:
            for name in names:
                archive.write(folder.path / name, name)
        run.save(path, base_path=run.dir, policy="end", glob=False)
    else:
        artifact = wandb.Artifact(f"model-{run.id}", type="model")
        for name in names:
            artifact.add_file(str((folder.path / name).resolve()), name, policy="immutable")
        run.log_artifact(artifact)


@contextmanager
def _guarded(action: str) -> Iterator[None]:
    try:
        yield
    except Interrupted:
        raise
    except Exception as error:
        log.warning("W&B could not %s, and the run goes on without it: %s", action, error)
