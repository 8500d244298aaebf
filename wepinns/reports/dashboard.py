"""The W&B dashboard, as code. Save it with `python -m wepinns.reports.dashboard ENTITY`."""

import argparse
import os
from typing import Any

import wandb_workspaces.reports.v2 as panels
import wandb_workspaces.workspaces as workspaces

_TERMS = "^(conservation|entropy|tvd|data|coupling|strong)$"
"""A term that only some runs have gets no panel of its own, which would be empty for the rest."""


def dashboard(entity: str, project: str | None = None) -> workspaces.Workspace:
    def against(
        x: panels.Config | panels.SummaryMetric, title: str, log_x: bool
    ) -> panels.ScatterPlot:
        error = panels.SummaryMetric("final/l1")
        return panels.ScatterPlot(title=title, x=x, y=error, log_x=log_x, log_y=True)

    method = panels.Config("choices.model")
    sections: dict[str, list[Any]] = {
        "Loss terms": [
            *(
                panels.LinePlot(title=term, x="step", y=[term], log_y=True)
                for term in ("loss", "conservation", "entropy")
            ),
            panels.LinePlot(title="every term", x="step", metric_regex=_TERMS, log_y=True),
        ],
        "Errors": [
            panels.LinePlot(title="L1 error against time", x="seconds", y=["error"], log_y=True),
            against(panels.Config("quad"), "L1 error against quadrature nodes", log_x=False),
            against(
                panels.SummaryMetric("final/estimated_l1"), "L1 error against its estimate", True
            ),
            against(panels.SummaryMetric("final/loss"), "L1 error against loss", log_x=True),
        ],
        "Methods side by side": [
            panels.BarPlot(
                title=key, metrics=[f"final/{key}"], groupby=method, groupby_aggfunc="median"
            )
            for key in ("l1", "l2", "train_seconds")
        ],
        "Pictures": [
            panels.MediaBrowser(media_keys=[f"figures/{name}"])
            for name in ("profiles", "maps", "doubt", "history")
        ],
    }
    return workspaces.Workspace(
        entity=entity,
        project=project or os.environ.get("WANDB_PROJECT") or "wepinns",
        name="wepinns",
        sections=[
            workspaces.Section(name=name, panels=held, is_open=True)
            for name, held in sections.items()
        ],
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Save the dashboard to W&B. Log in first.")
    parser.add_argument("entity")
    parser.add_argument("project", nargs="?", help="by default $WANDB_PROJECT, or wepinns")
    print(dashboard(**vars(parser.parse_args())).save().url)
