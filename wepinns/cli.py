"""The commands `wepinns` and `wepinns-report`. Slow imports wait until the arguments are read."""

import argparse
import textwrap
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from wepinns.console import exit_status
from wepinns.launch.catalogue import Catalogue

_VALUES = """
settings (--cfg job shows them all):
  quad=N        nodes of the quadrature rule
  steps=N       optimiser steps, over all windows; by default they follow the problem
  windows=N     stretches of time, each with its own network; by default they do too
  seed=N, network.depth=N, network.width=N
  model.weights.conservation=W, .entropy=W, .tvd=W
  hydra.run.dir=DIR, hydra.sweep.dir=DIR     where results go
  resume=DIR    carry on an unfinished run or sweep

examples:
  wepinns problem=sod
  wepinns problem=sod model=wepinn -m quad=3,5,7,9,11
  wepinns problem=my_tube.yaml baseline=all
"""


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="wepinns",
        description="Solve conservation laws with shocks by weak and entropy PINNs.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        add_help=False,
    )
    parser.add_argument("overrides", nargs="*", metavar="key=value")
    parser.add_argument("-h", "--help", action="store_true", help="show this and exit")
    parser.add_argument("-m", "--multirun", action="store_true", help="sweep over values a,b,c")
    parser.add_argument(
        "-cd",
        "--config-dir",
        action="append",
        default=[],
        metavar="DIR",
        help="also read DIR/problem/*.yaml, and so on",
    )
    parser.add_argument("-c", "--cfg", choices=["job"], help="show the resolved config and exit")
    parser.add_argument("--resolve", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument(
        "--dry-run", action="store_true", help="check the jobs and show the job script"
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    given = parser.parse_intermixed_args(arguments)

    def command() -> bool:
        catalogue = Catalogue(given.config_dir)
        if given.help or given.version:
            print(
                parser.format_help() + _choices(catalogue) + _VALUES
                if given.help
                else version("wepinns")
            )
            return True
        from wepinns.launch.command import launch, show_config

        if given.cfg:
            return show_config(given.overrides, catalogue)
        return launch(given.overrides, catalogue, given.multirun, given.dry_run)

    return exit_status(command)


def report(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="wepinns-report",
        description="Rebuild the tables, figures and report.html of a run or a sweep.",
    )
    parser.add_argument("folder", type=Path, metavar="DIR")
    root = parser.parse_args(arguments).folder

    def command() -> bool:
        from wepinns.reports.closing import rebuild

        rebuild(root)
        return True

    return exit_status(command)


def _choices(catalogue: Catalogue) -> str:
    lines = [
        textwrap.fill(
            ", ".join(names), 96, initial_indent=f"  {group + '=':14}", subsequent_indent=" " * 16
        )
        for group, names in catalogue.groups.items()
    ]
    return "\nchoices:\n" + "\n".join(lines) + "\n"
