"""Make the links that work in the repository work in the site.

The README becomes a page, and any other file or folder that a page links to gets a page that lists it. A link with a
public name as its title, as in [`Model`](../rkm_ref/model.py "rkm_ref.Model"), leads to the API reference.
"""

import os
import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

from docs.tools import DOCS, GENERATED, ROOT, write

README = ROOT / "README.md"
README_PAGE = GENERATED / "readme.myst"
LISTINGS = GENERATED / "source"
LINK = re.compile(r"\]\((?P<path>[\w./-]+)(?P<anchor>#[^)\s]*)?\)")
_API_LINK = re.compile(r'\[`?(?P<text>[^][`]+)`?\]\([^)\s]+ "(?P<name>rkm_ref[\w.]*)"\)')
_LANGUAGES = {".py": "python", ".toml": "toml", ".json": "json", ".cff": "yaml", ".c": "c", ".m": "octave"}


def in_site(path: Path) -> Path:
    """The source of the site that stands for a file of the repository. A missing one stays, and Sphinx reports it."""
    if path == README:
        return README_PAGE
    if not path.exists() or (path.is_relative_to(DOCS) and path.suffix != ".py"):
        return path
    return LISTINGS / f"{path.relative_to(ROOT).as_posix().lstrip('.')}.rst"


def relinked(text: str, origin: Path) -> str:
    """The text of the file `origin`, with its links as they must be in the site."""

    def moved(link: re.Match[str]) -> str:
        target = in_site((origin.parent / link["path"]).resolve())
        return f"]({Path(os.path.relpath(target, in_site(origin).parent)).as_posix()}{link['anchor'] or ''})"

    return LINK.sub(moved, _API_LINK.sub(r"{py:obj}`\g<text> <\g<name>>`", text))


def write_pages(app: Sphinx) -> None:
    shutil.rmtree(LISTINGS, ignore_errors=True)
    write(README_PAGE, relinked(README.read_text(encoding="utf-8"), README))
    linked = {
        (page.parent / link["path"]).resolve()
        for page in [README, *DOCS.rglob("*.md")]
        for link in LINK.finditer(page.read_text(encoding="utf-8"))
    }
    for path in linked:
        if in_site(path).is_relative_to(LISTINGS):
            write(in_site(path), _listing(path))


def _listing(path: Path) -> str:
    name = path.relative_to(ROOT).as_posix()
    head = f":orphan:\n:nosearch:\n\n{name}\n{'=' * len(name)}\n\n"
    if path.is_dir():
        return head + "".join(f"- ``{entry.name}``\n" for entry in sorted(path.glob("[!.]*")) if entry.is_file())
    return head + f".. literalinclude:: /../{name}\n   :language: {_LANGUAGES.get(path.suffix, 'text')}\n   :linenos:\n"


def relink_page(app: Sphinx, name: str, source: list[str]) -> None:
    path = Path(app.env.doc2path(name))
    if path.suffix == ".md":
        source[0] = relinked(source[0], path)


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_pages)
    app.connect("source-read", relink_page)
