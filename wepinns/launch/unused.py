"""Finding the settings that a user gave and that nothing reads."""

import re
from collections.abc import Iterable, Sequence

from wepinns.launch.overrides import is_within, key_of
from wepinns.results.folder import Record
from wepinns.settings import flatten

NEEDED = (
    *("problem", "model", "data", "network", "optimizer", "steps", "windows", "seed"),
    *("strategy", "tolerance"),
    *("baseline.models", "reference", "trainer", "logger", "report", "resume", "cluster.launcher"),
)
"""What a job is built from. Any other setting acts only through a `${...}` in one of these."""
_ALWAYS = (
    "sensitivities",
    "start_from",
    "hydra.mode",
    "hydra.searchpath",
    "hydra.job.env_set",
    "hydra.job.env_copy",
)
_OFF_BY_DEFAULT = ("hydra.callbacks", "hydra.job.chdir", "hydra.verbose")
_REFERENCE = re.compile(r"\$\{\s*(hydra:|oc\.select:)?\s*(\.*)(\w[\w.]*)\s*[,}\[]")

_BY_MODEL = "model={model} does not use it"
_BY_TRAINER = "trainer.num_nodes and trainer.devices decide that"
_REASONS = {
    **dict.fromkeys(("quad", "quadrature", "sampler", "penalty", "variation", "recipe"), _BY_MODEL),
    **dict.fromkeys(("steps", "windows", "strategy", "optimizer", "network"), _BY_MODEL),
    "optimized_metric": "it is for hydra/sweeper=optuna",
    "cluster": "another launcher is in charge; --help lists the clusters",
    "hydra.launcher.nodes": _BY_TRAINER,
    "hydra.launcher.tasks_per_node": _BY_TRAINER,
    "hydra.launcher.submitit_folder": "logs go to the results' folder",
    "hydra.launcher.mem_gb": "mem_per_cpu or mem_per_gpu takes its place",
    "hydra.launcher": "this launcher does not use it here; SLURM's settings need cluster=slurm",
    "hydra.sweeper.max_batch_size": "cluster.jobs and cluster.max_jobs limit the jobs",
    "hydra.sweeper": "add -m for a sweep",
    "hydra.sweep": "add -m for a sweep, or give one run its folder with hydra.run.dir",
    "hydra.run": "a sweep goes to hydra.sweep.dir",
    "hydra.job.chdir": "jobs stay in the working folder, and write to their own",
    "hydra.output_subdir": "a run's settings go to its config.yaml",
    "hydra.callbacks": "Hydra's callbacks are not called",
    **dict.fromkeys(
        ("hydra.verbose", "hydra.job_logging", "hydra.hydra_logging"),
        "a run is logged in its history.csv, and by logger=wandb",
    ),
}


def unused(
    config: Record, overrides: Sequence[str], also_read: Iterable[str], overruled: Sequence[str]
) -> set[str]:
    """The keys given in vain. `config` is unresolved, and includes Hydra's own settings."""
    leaves = flatten(config)
    read = _reached(leaves, [*NEEDED, *_ALWAYS, *also_read])

    def has_effect(key: str) -> bool:
        inside = [value for name, value in leaves.items() if is_within(name, key)]
        is_off = is_within(key, "hydra") and not any(inside)
        return is_off or is_within(key, *read) or any(is_within(name, key) for name in read)

    typed = {key_of(text).replace("/", ".") for text in overrides if not text.startswith("~")}
    # These choices act on other keys than their own.
    choices = {group.replace("/", ".") for group in config["hydra"]["runtime"]["choices"]}
    overlays = {"recipe", "hydra.launcher", "hydra.sweeper"}
    overlays |= {group for group in choices if not any(is_within(name, group) for name in leaves)}
    asked = (typed - overlays) | set(_OFF_BY_DEFAULT)
    return {key for key in asked if key in overruled or not has_effect(key)}


def notice(key: str, model: str) -> str:
    reason = next((text for group, text in _REASONS.items() if is_within(key, group)), None)
    return f"{key} has no effect: {(reason or 'nothing reads it').format(model=model)}."


def _reached(leaves: Record, roots: list[str]) -> set[str]:
    references = {key: _references(key, str(value)) for key, value in leaves.items()}
    references = {key: targets for key, targets in references.items() if targets}
    reached: set[str] = set()
    while roots:
        if (root := roots.pop()) not in reached:
            reached.add(root)
            for key, targets in references.items():
                roots += targets if is_within(key, root) or is_within(root, key) else []
    return reached


def _references(key: str, text: str) -> list[str]:
    targets = []
    for resolver, dots, name in _REFERENCE.findall(text):
        parents = ["hydra"] if resolver == "hydra:" else key.split(".")[: -len(dots)]
        targets.append(".".join([*parents, name]))
    return [t.replace("hydra.job.override_dirname", "hydra.job.config") for t in targets]
