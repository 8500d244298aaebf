"""What one SLURM allocation asks for, and whether the cluster's limits allow it."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from pydantic import ConfigDict, with_config

from wepinns.errors import InputError
from wepinns.machine import allowed_threads
from wepinns.results.folder import Record

_SIZES = ("cpus_per_task", "mem_gb")
_FIT = -1
"""As one of those, it leaves the number to the job."""
_CORES, _MEMORY_GB = (1, 2), (2, 4)
"""For a rank in 1D, and above. The built-in problems peak at 0.9 and 2.1 GB."""
_WITH_GPU_GB = 6
_GB = {"K": 2**-20, "M": 2**-10, "G": 1, "T": 2**10}
_WORDS = {
    "hours": ("hours", "hydra.launcher.timeout_min"),
    "nodes": ("node(s)", "trainer.num_nodes"),
    "gpus": ("GPU(s)", "trainer.devices"),
    "cores": ("cores", "hydra.launcher.cpus_per_task or cluster.jobs"),
    "mem_gb": ("GB", "hydra.launcher.mem_gb or cluster.jobs"),
}


@with_config(ConfigDict(extra="forbid"))
@dataclass(frozen=True)
class Limits:
    hours: float = math.inf
    nodes: float = math.inf
    gpus: float = math.inf
    cores: float = math.inf
    mem_gb: float = math.inf

    def require(self, asked: Mapping[str, float], whose: str) -> None:
        for name, amount in asked.items():
            if amount > (most := getattr(self, name)):
                unit, key = _WORDS[name]
                raise InputError(
                    f"{whose} allows {most:g} {unit}, and this asks for {amount:g}; change {key}"
                )


@dataclass(frozen=True)
class Request:
    parameters: Record
    """The settings of hydra-submitit-launcher, for the whole allocation."""
    at_once: int
    """The jobs that it runs side by side."""

    @classmethod
    def of(
        cls,
        settings: Record,
        configs: Sequence[Record],
        jobs: int | None,
        partitions: Mapping[str, Limits],
    ) -> Self:
        """`settings` are for one job. With None for `jobs`, as many share a node as fit in it."""
        shapes = {(c["trainer"]["num_nodes"], c["trainer"]["devices"]) for c in configs}
        if len(shapes) > 1:
            raise InputError(
                "the jobs of an array must agree on trainer.devices and trainer.num_nodes"
            )
        given = settings | dict(zip(("nodes", "tasks_per_node"), shapes.pop(), strict=True))
        rivals = {{"mem": "mem_gb"}.get(key, key) for key in _additional(given)} & set(_SIZES)
        one = cls({k: v for k, v in given.items() if v is not None and k not in rivals}, 1)
        if jobs and jobs > 1 and one.ranks > 1:
            raise InputError("a run on several devices needs a SLURM job to itself: cluster.jobs=1")
        sizes = one._sizes(configs)
        most = jobs or one._room(sizes, partitions.get(one.options.get("partition", "")))
        at_once = math.ceil(len(configs) / math.ceil(len(configs) / most))  # The same in each.
        return cls(one.parameters | {key: at_once * size for key, size in sizes.items()}, at_once)

    @property
    def options(self) -> Record:
        """With `additional_parameters`, which come first."""
        return self.parameters | _additional(self.parameters)

    @property
    def ranks(self) -> int:
        return int(self.parameters["nodes"] * self.parameters["tasks_per_node"])

    @property
    def gpus(self) -> int:
        """On each node."""
        options, gres = self.options, str(self.options.get("gres", "")).split(",")
        return max(
            sum(_count(part) for part in gres if re.match(r"(gres[:/])?gpu\b", part)),
            _count(options.get("gpus_per_node", 0)),
            _count(options.get("gpus_per_task", 0)) * options["tasks_per_node"],
            math.ceil(_count(options.get("gpus", 0)) / self.parameters["nodes"]),
        )

    def check(self, qos: Mapping[str, Limits], partitions: Mapping[str, Limits]) -> None:
        options, nodes = self.options, self.parameters["nodes"]
        cores = _count(options.get("cpus_per_task", 1)) * options["tasks_per_node"]
        cores = max(cores, _count(options.get("cpus_per_gpu", 0)) * self.gpus)
        memory = max(
            _gigabytes(options.get("mem", f"{options.get('mem_gb', 0)}G")),
            _gigabytes(options.get("mem_per_cpu", 0)) * cores,
            _gigabytes(options.get("mem_per_gpu", 0)) * self.gpus,
        )
        if (name := options.get("qos", "")) in qos:
            hours = _minutes(options.get("time", options["timeout_min"])) / 60
            whole = {"nodes": nodes, "gpus": nodes * self.gpus, "cores": nodes * cores}
            qos[name].require({"hours": hours, **whole}, f"the QOS {name}")
        if (name := options.get("partition", "")) in partitions:
            asked = {"gpus": self.gpus, "cores": cores, "mem_gb": memory}
            partitions[name].require(asked, f"a node of the partition {name}")

    def _sizes(self, configs: Sequence[Record]) -> dict[str, int]:
        """The cores and memory of one job, which are those of the largest."""
        cores, memory = 1, _WITH_GPU_GB if self.gpus else 0
        for config in configs:
            above_1d = config["shape"]["dim"] > 1
            cores = max(cores, config["trainer"]["threads"] or allowed_threads(_CORES[above_1d]))
            memory = max(memory, _MEMORY_GB[above_1d])
        fitting = {"cpus_per_task": cores, "mem_gb": memory * self.parameters["tasks_per_node"]}
        given = {key: self.parameters[key] for key in _SIZES if key in self.parameters}
        for key, size in given.items():
            if size < _FIT:
                raise InputError(f"hydra.launcher.{key} must be positive, or -1 to fit the job")
        return {key: fitting[key] if size == _FIT else size for key, size in given.items()}

    def _room(self, sizes: Mapping[str, int], node: Limits | None) -> int:
        cores, memory = sizes.get("cpus_per_task"), sizes.get("mem_gb")
        if not (node and cores and memory) or self.gpus or self.ranks > 1:
            return 1
        room = min(node.cores / cores, node.mem_gb / memory)
        return max(1, int(room)) if math.isfinite(room) else 1


def _additional(settings: Record) -> Record:
    return {str(key).replace("-", "_"): v for key, v in settings["additional_parameters"].items()}


def _count(value: object) -> int:
    """2, of `2`, `a100:2` or `gpu:a100:2`. A name alone stands for one."""
    last = str(value).rpartition(":")[2]
    return int(last) if last.isdigit() else 1


def _gigabytes(value: object) -> float:
    """What cannot be read is left to sbatch to judge."""
    found = re.fullmatch(r"(\d+)([KMGT]?)B?", str(value).upper())
    return int(found[1]) * _GB[found[2] or "M"] if found else 0


def _minutes(value: object) -> float:
    """SLURM reads M, M:S, H:M:S, D-H, D-H:M and D-H:M:S."""
    if not (found := re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", str(value))):
        return 0
    parts = list(map(int, found[2].split(":")))
    units = (60, 1, 1 / 60) if found[1] or len(parts) == 3 else (1, 1 / 60)
    return 1440 * int(found[1] or 0) + sum(p * unit for p, unit in zip(parts, units, strict=False))
