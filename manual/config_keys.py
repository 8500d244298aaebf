"""The reference of config keys, from the files in conf/ and their comments."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import yaml

CONF = Path(__file__).parents[1] / "conf"
_PRESETS = ("problem", "experiment")
"""Groups whose files are listed by name, since they bring no keys of their own."""
_PLACE = {"problem": -2, "recipe": -1, "strategy": 1, "experiment": 2}
"""A recipe holds the commonest keys, and a strategy only fills those of the other groups."""
_GLOBAL = "# @package _global_"


@dataclass(frozen=True)
class Key:
    name: str
    default: str
    comment: str


def meanings() -> dict[str, str]:
    return dict(yaml.safe_load(Path(__file__).with_name("meanings.yaml").read_text("utf-8")))


def keys(path: Path) -> list[Key]:
    """Those that a file sets, named as the command line names them."""
    text = path.read_text("utf-8")
    is_global = path.parent == CONF or _GLOBAL in text
    return list(_keys(yaml.compose(text), "" if is_global else f"{path.parent.name}.", text))


def _keys(node: yaml.MappingNode, prefix: str, text: str) -> Iterator[Key]:
    lines = text.splitlines()
    for key, value in node.value:
        if key.value == "defaults":
            continue
        above = _comment_above(lines, key.start_mark.line)
        if isinstance(value, yaml.MappingNode) and not value.flow_style:
            if above:
                yield Key(prefix + key.value, "", above)
            yield from _keys(value, f"{prefix}{key.value}.", text)
        else:
            beside = lines[value.end_mark.line][value.end_mark.column :].strip(" #")
            default = text[value.start_mark.index : value.end_mark.index]
            yield Key(
                prefix + key.value, default, "; ".join(filter(None, [above.rstrip("."), beside]))
            )


def _comment_above(lines: Sequence[str], number: int) -> str:
    """A comment that reaches the top of the file describes the file instead."""
    first = number
    while first and lines[first - 1].lstrip().startswith("#"):
        first -= 1
    return _joined(lines[first:number]) if first else ""


def _joined(comments: Iterable[str]) -> str:
    return " ".join(line.strip(" #") for line in comments if line != _GLOBAL)


def _prose(comment: str) -> str:
    """As Markdown that neither HTML nor mathematics would swallow."""
    return re.sub(r"(?<!`)(\$?\{[^{}]*\}|(?:<\w+>-)+[\w-]+)(?!`)", r"`\1`", comment)


def _description(path: Path) -> str:
    """The comment at the top of a file."""
    top = re.match(r"(#.*\n)*", path.read_text("utf-8"))
    return _prose(_joined(top[0].splitlines() if top else []))


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _defaults(path: Path) -> list[str | dict[str, str]]:
    listed = yaml.safe_load(path.read_text("utf-8")).get("defaults", [])
    return [entry for entry in listed if entry != "_self_"]


def _key_table(path: Path, unsaid: dict[str, str]) -> str:
    """A key's meaning is taken out of `unsaid`, so that only its first mention has it."""
    rows = []
    for key in keys(path):
        meaning = unsaid.pop(key.name, "")
        comment = _prose(key.comment)
        text = f"{meaning} ({comment})" if meaning and comment else meaning or comment
        rows.append([f"`{key.name}`", key.default and f"`{key.default}`", text])
    return _table(["Key", "Default", "Meaning"], rows) if rows else ""


def _choice(path: Path, unsaid: dict[str, str]) -> list[str]:
    group = path.parent.name
    bases = [
        f"`{group}={entry}`"
        if isinstance(entry, str)
        else ", ".join(f"`{key.removeprefix('override /')}={name}`" for key, name in entry.items())
        for entry in _defaults(path)
    ]
    start = f"It starts from {', '.join(bases)}." if bases else ""
    about = f"{_description(path)} {start}".strip()
    return [f"### {group}={path.stem}", about, _key_table(path, unsaid)]


def choices(group: str) -> str:
    paths = sorted((CONF / group).glob("*.yaml"))
    return _table([f"`{group}`", "What it is"], ([f"`{p.stem}`", _description(p)] for p in paths))


def markdown() -> str:
    primary, unsaid = CONF / "config.yaml", meanings()
    parts = ["## Top-level keys", _key_table(primary, unsaid)]
    groups = {g: name for e in _defaults(primary) if isinstance(e, dict) for g, name in e.items()}
    for group in sorted(groups, key=lambda group: _PLACE.get(group, 0)):
        default = groups[group]
        usual = f"The default is `{group}={default}`." if default else ""
        parts += [f"## {group}", f"{unsaid.pop(group, '')} {usual}"]
        if group not in _PRESETS:
            paths = sorted((CONF / group).glob("*.yaml"), key=lambda p: (p.stem != default, p.stem))
            parts += [part for path in paths for part in _choice(path, unsaid)]
    return "\n\n".join(filter(None, [*parts, choices("experiment")]))
