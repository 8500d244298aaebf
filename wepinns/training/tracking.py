"""Weights & Biases: one run for each attempt at a job. It never prompts or ends a training."""

import logging
import netrc
import os
import socket
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Protocol
from urllib.parse import urlsplit
from urllib.request import getproxies

from wepinns.reports.run_tables import error_table
from wepinns.results.checkpoints import Checkpoints
from wepinns.results.folder import FINISHED, RunFolder
from wepinns.training.recorder import Listener, Row

log = logging.getLogger(__name__)

Mode = Literal["online", "offline", "disabled"]
_PATIENCE_SECONDS = 30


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
    project: str
    entity: str | None
    mode: Literal["auto"] | Mode
    tags: list[str]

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

        config, job = folder.config, folder.config["job"]
        run = wandb.init(
            project=self.project,
            entity=self.entity,
            tags=self.tags,
            group=job["group"],
            name=job["name"],
            job_type=config["choices"]["model"],
            config=config,
            dir=folder.path / job["root"],
            mode=_automatic_mode() if self.mode == "auto" else self.mode,
            reinit="create_new",
            settings=wandb.Settings(
                silent=True,
                console="off",
                init_timeout=_PATIENCE_SECONDS,
                finish_timeout=2 * _PATIENCE_SECONDS,
                x_disable_stats=True,
                x_disable_meta=True,
            ),
        )
        run.define_metric("*", step_metric="step")
        return run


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
    estimates = metrics["diagnostics"]["estimated_error"]
    summary["final/estimated_l1"] = next(iter(estimates.values()))
    summary |= {f"estimated_error/{name}": value for name, value in estimates.items()}
    for name, norms in metrics["errors"].items():
        summary |= {f"errors/{name}/{norm}": value for norm, value in norms.items()}
    table = error_table(folder, metrics).frame
    figures = sorted((folder.path / "figures").glob("*.png"))
    pictures = {f"figures/{path.stem}": wandb.Image(str(path)) for path in figures}
    run.log({**summary, **pictures, "error_table": wandb.Table(dataframe=table)})

    artifact = wandb.Artifact(f"model-{run.id}", type="model")
    names = ["config.yaml", "problem.json", "metrics.json"]
    for path in [Checkpoints(folder.path).last, *(folder.path / name for name in names)]:
        artifact.add_file(str(path), path.relative_to(folder.path).as_posix(), policy="immutable")
    run.log_artifact(artifact)


@contextmanager
def _guarded(action: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        log.warning("W&B could not %s, and the run goes on without it: %s", action, error)


def _automatic_mode() -> Mode:
    """Online only for a user who is logged in, on a machine that reaches the server."""
    match os.environ.get("WANDB_MODE"):
        case "disabled":
            return "disabled"
        case "offline" | "dryrun":
            return "offline"
    server = os.environ.get("WANDB_BASE_URL", "https://api.wandb.ai")
    return "online" if _has_key(server) and _reachable(server) else "offline"


def _has_key(server: str) -> bool:
    with suppress(OSError, netrc.NetrcParseError):
        path = Path(os.environ.get("NETRC", "~/.netrc")).expanduser()
        if urlsplit(server).netloc in netrc.netrc(path).hosts:
            return True
    return bool(os.environ.get("WANDB_API_KEY"))


def _reachable(server: str) -> bool:
    url = urlsplit(server)
    if url.hostname not in ("localhost", "127.0.0.1"):
        url = urlsplit(getproxies().get(url.scheme, server))
    with suppress(OSError, ValueError):
        address = url.hostname, url.port or (443 if url.scheme == "https" else 80)
        socket.create_connection(address, timeout=3).close()
        return True
    return False
