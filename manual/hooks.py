"""MkDocs hooks: the generated reference, the notebook's download, and mathematics as MathML."""

import html
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import jupytext
from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

from manual import config_keys, names

NOTEBOOK = Path(__file__).parents[1] / "docs/tutorial/notebook.md"
GENERATED: dict[str, Callable[[], str]] = {
    "config": config_keys.markdown,
    "problems": partial(config_keys.choices, "problem"),
    "fields": names.fields_markdown,
    "python": names.python_markdown,
    "download": lambda: "You can also [download it as an .ipynb file](notebook.ipynb).",
}
_MARK = re.compile(r"<!-- generated: (\w+) -->")
_MATHEMATICS = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def ipynb() -> str:
    """The notebook without the pictures and links that only the site can resolve."""
    text = re.sub(r"^!\[.*\n\n", "", NOTEBOOK.read_text("utf-8"), flags=re.MULTILINE)
    text = re.sub(r"\[([^\]]+)\]\([^)]+\.md\)", r'"\1" in the manual', _MARK.sub("", text))
    return str(jupytext.writes(jupytext.reads(text, "md"), "ipynb"))


def on_files(files: Files, config: MkDocsConfig) -> Files:
    files.append(File.generated(config, "tutorial/notebook.ipynb", content=ipynb()))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return _MARK.sub(lambda mark: GENERATED[mark[1]](), markdown)


def on_page_content(content: str, **_: Any) -> str:
    """Browsers draw MathML themselves, so the site needs no script from a network."""

    def mathml(found: re.Match[str]) -> str:
        tag, latex = found[1], html.unescape(found[2]).strip()
        drawn = convert(latex, display="block" if tag == "div" else "inline")
        return f'<{tag} class="arithmatex">{drawn}</{tag}>'

    return _MATHEMATICS.sub(mathml, content)
