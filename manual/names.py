"""The references of problem fields and Python names. They read the source, and load no PyTorch."""

from pathlib import Path

import griffe

import wepinns

STABLE_MEMBERS = {
    "Problem": ["from_file", "to_dict"],
    "Law": [
        *("variables", "flux", "entropy_pair", "positive", "bounds", "velocity"),
        *("conserved", "primitive", "conserved_names", "wave_speeds"),
    ],
    "ScalarLaw": ["flux"],
    "BoundaryCondition": ["outer", "flux", "is_whole", "held"],
    "Residual": ["values", "inequality"],
    "Volumes": ["lattices", "separate"],
    "Resampling": ["batch"],
    "WEPINN": ["losses"],
}
"""Of the classes that also have members for the solver's own use."""


def problem_fields() -> dict[str, str]:
    """Each field's docstring, with its default if it has one."""
    path = Path(wepinns.__file__).parent / "reading/schema.py"
    fields = griffe.visit("schema", path, path.read_text("utf-8"))["Fields"]
    described = {}
    for name, field in fields.attributes.items():
        default = str(field.value).strip("'\"")
        if field.value is None:
            need = "It is required."
        else:
            need = "" if default in ("None", "{}") else f"The default is `{default}`."
        described[name] = f"{field.docstring.value if field.docstring else ''} {need}".strip()
    return described


def fields_markdown() -> str:
    return "\n\n".join(f"### {name}\n\n{text}" for name, text in problem_fields().items())


def python_markdown() -> str:
    """Directives for mkdocstrings: the functions first, and then the classes."""
    parts = []
    for name in sorted(wepinns.__all__, key=lambda name: (not name.islower(), name)):
        options = (
            f"\n    options: {{members: {STABLE_MEMBERS[name]}}}" if name in STABLE_MEMBERS else ""
        )
        parts.append(f"::: wepinns.{name}{options}")
    return "\n\n".join(parts)
