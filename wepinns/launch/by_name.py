"""Hydra's launchers by their own names, as ours, whose jobs can be resumed and share out GPUs."""

from omegaconf import DictConfig

from wepinns.errors import InputError
from wepinns.launch.internals import BASIC_LAUNCHER

_SUBMITIT = "hydra_plugins.hydra_submitit_launcher.submitit_launcher"
_SLURM = f"{_SUBMITIT}.SlurmLauncher"
_OURS = {
    _SLURM: {
        "_target_": "wepinns.launch.slurm.SlurmArray",
        "settings": "${hydra.launcher}",
        "max_jobs": 1000,
        "needs_account": False,
    },
    f"{_SUBMITIT}.LocalLauncher": {
        "_target_": "wepinns.launch.local.like_submitit",
        "cpus_per_task": "${hydra.launcher.cpus_per_task}",
    },
    "hydra_plugins.hydra_joblib_launcher.joblib_launcher.JoblibLauncher": {
        "_target_": "wepinns.launch.local.like_joblib",
        "n_jobs": "${hydra.launcher.n_jobs}",
    },
}
_RIVALS = {"mem_gb": ("mem_per_cpu", "mem_per_gpu"), "cpus_per_task": ("cpus_per_gpu",)}
"""SLURM takes only one of each kind, and the first is our default."""
_GPU_REQUESTS = ("gpus", "gpus_per_node", "gpus_per_task")


def adopt_launcher(config: DictConfig) -> list[str]:
    """Put `hydra.launcher` in charge, if one is chosen. Returns the keys that this overrules."""
    target, overruled = config.hydra.launcher.get("_target_"), []
    if target == BASIC_LAUNCHER:
        return []
    if target not in _OURS:
        raise InputError(
            f"the launcher {target} is not supported; use hydra/launcher=submitit_slurm, "
            "submitit_local or joblib"
        )
    if "settings" not in config.cluster.launcher:
        config.cluster.launcher, overruled = _OURS[target], ["cluster"]
    if target == _SLURM:
        overruled += [f"hydra.launcher.{key}" for key in _fit_to_slurm(config)]
    return overruled


def _fit_to_slurm(config: DictConfig) -> list[str]:
    launcher = config.hydra.launcher
    given = {**launcher, **launcher.additional_parameters}
    asked = {str(key).replace("-", "_"): value for key, value in given.items() if value}
    replaced = [key for key, rivals in _RIVALS.items() if asked.keys() & rivals]
    launcher.update(dict.fromkeys(replaced))
    has_gpus = "gpu" in str(asked.get("gres")) or asked.keys() & _GPU_REQUESTS
    if has_gpus and config.trainer.get("accelerator") == "auto":
        config.trainer.accelerator = "gpu"  # Or a job could hold a GPU and train on the CPU.
    return [*replaced, "submitit_folder", "nodes", "tasks_per_node"]
