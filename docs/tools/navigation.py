"""The site's sidebar is docs/index.md: each `##` heading is a group, and the pages linked below it are its entries.

An entry is a row of a table, or an item of a list, that starts with a link. A page that is no entry fails the build.
"""

import re
from pathlib import Path

from sphinx.application import Sphinx

from docs.tools import DOCS, api, links, public

_ENTRY = re.compile(r"^(?:[|-]|\d+\.) \[(?P<title>[^]]+)\]\((?P<path>[\w./-]+\.md)\)", re.MULTILINE)


def _toctree(entries: list[tuple[str, Path]], caption: str = "") -> str:
    options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
    lines = [f"{title} </{path.relative_to(DOCS).as_posix()}>" for title, path in entries]
    return "\n".join(["\n```{toctree}", *options, "", *lines, "```\n"])


def add_toctrees(app: Sphinx, name: str, source: list[str]) -> None:
    if name == app.config.root_doc:
        for section in re.split("^## ", source[0], flags=re.MULTILINE)[1:]:
            entries = [(title, links.in_site((DOCS / path).resolve())) for title, path in _ENTRY.findall(section)]
            source[0] += _toctree(entries, caption=section.splitlines()[0])
    elif Path(app.env.doc2path(name)) == public.page():
        pages = [(module.removeprefix("rkm_ref."), api.FOLDER / f"{module}.rst") for module in public.MODULES]
        source[0] += _toctree(pages)


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_toctrees, priority=100)  # before the links are rewritten
