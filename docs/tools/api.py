"""The API reference: one page for each public module, made from the docstrings."""

import inspect
import re
import shutil

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

from docs.tools import GENERATED, public, write

FOLDER = GENERATED / "api"
_CODE_OR_MARK = re.compile(r"(`+).*?\1|(?P<mark>[*|])")


def write_pages(app: Sphinx) -> None:
    shutil.rmtree(FOLDER, ignore_errors=True)
    for module in public.MODULES:
        entries = [_entry(name, value) for name, value in public.exported(module).items()]
        head = f"{module}\n{'=' * len(module)}\n\n.. automodule:: {module}\n"
        write(FOLDER / f"{module}.rst", "\n".join([head, *entries]))


def _entry(name: str, value: object) -> str:
    if not callable(value):
        return f".. autodata:: {name}\n"
    if not inspect.isclass(value):
        return f".. autofunction:: {name}\n"
    if issubclass(value, Exception):
        return f".. autoexception:: {name}\n   :show-inheritance:\n"
    lines = [f".. autoclass:: {name}{'()' if name in public.NOT_CONSTRUCTED else ''}\n"]
    for key, member in public.members(value).items():
        lines.append(f"   .. {'automethod' if public.is_method(member) else 'autoproperty'}:: {key}\n")
    return "\n".join(lines)


def escape_marks(app: Sphinx, what: str, name: str, value: object, options: object, lines: list[str]) -> None:
    """In our docstrings, * is the conjugate and | the magnitude. Outside code and examples, they are no markup."""
    in_example = False
    for number, line in enumerate(lines):
        in_example = line.lstrip().startswith(">>>") or (in_example and bool(line.strip()))
        if not in_example and not re.fullmatch(r"\*+\w+", line):
            lines[number] = _CODE_OR_MARK.sub(lambda match: "\\" + match[0] if match["mark"] else match[0], line)


def hide_factories(
    app: Sphinx, what: str, name: str, value: object, options: object, signature: str | None, returns: str | None
) -> tuple[str, str | None] | None:
    """A dataclass shows a default from a factory as <factory>, which Sphinx cannot parse."""
    return (signature.replace("<factory>", "..."), returns) if signature else None


def resolve_at_top(
    app: Sphinx, env: BuildEnvironment, node: pending_xref, text: nodes.Element
) -> nodes.reference | None:
    """Let `Result` in the docstrings of any module mean `rkm_ref.Result`."""
    if node.get("refdomain") != "py":
        return None
    target = f"rkm_ref.{node['reftarget']}"
    return env.domains["py"].resolve_xref(env, node["refdoc"], app.builder, node["reftype"], target, node, text)


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_pages)
    app.connect("autodoc-process-docstring", escape_marks, priority=100)  # before numpydoc adds markup of its own
    app.connect("autodoc-process-signature", hide_factories)
    app.connect("missing-reference", resolve_at_top)
