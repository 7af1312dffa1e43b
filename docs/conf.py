"""The manual as a site: `sphinx-build --fail-on-warning docs build/site`. It loads nothing from the network."""

import sys
from importlib import import_module
from pathlib import Path

import numpy.typing

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
# ArrayLike is a union of seven types, which every signature would spell out. A class keeps its name.
numpy.typing.ArrayLike = type("ArrayLike", (), {"__module__": "numpy.typing"})

project = "rkm_ref"
release = import_module(project).__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
    "numpydoc",
    "docs.tools.api",
    "docs.tools.links",
    "docs.tools.navigation",
]
# Generated Markdown has a suffix of its own, so that nothing takes it for a page of the manual.
source_suffix = {".md": "markdown", ".myst": "markdown", ".rst": "restructuredtext"}
smartquotes = False
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 6

autodoc_typehints = "signature"
autodoc_preserve_defaults = True
maximum_signature_line_length = 90
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

# A name in backticks links to its description if it has one, and must have one if it starts with the package's name.
default_role = "py:obj"
nitpicky = True
nitpick_ignore_regex = [("py:.*", r"(?!rkm_ref\.).*")]
nitpick_ignore = [("py:class", "rkm_ref.conformance.cases.recipes.Recipe")]  # a field of Case that only the kit fills

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["tools/site.css"]
html_css_files = ["site.css"]
