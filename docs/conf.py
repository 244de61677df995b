"""How `make site` builds the manual with Sphinx.

The source folder is the repository's root, so the same relative links work here and on GitHub.
"""

import shutil
import sys
from pathlib import Path

from sphinx.application import Sphinx

import tightgap

sys.path.insert(0, str(Path(__file__).with_name("_site")))

PROBLEMS = ["vrpspd", "vrp", "hub", "ndp-uof", "fcnd", "dispatch", "snd", "prp-ump"]
#: The side bar. A page that is missing from it fails the build.
CONTENTS = {
    "Guides": [
        "notebooks/tour",
        "docs/modeling",
        "docs/studies",
        "docs/programs",
        "docs/tables",
        "docs/bounds",
    ],
    "Problems": [f"docs/{name}" for name in PROBLEMS],
    "Notebooks": [f"notebooks/{name}" for name in [*PROBLEMS, "column-generation", "gap-study"]],
    "Look-up": [
        "docs/reference",
        "docs/api",
        "docs/pricing",
        "docs/glossary",
        "docs/papers",
        "docs/benchmarks",
        "docs/extending",
    ],
}

project, release = "tightgap", tightgap.__version__
root_doc = "README"
include_patterns = [
    "README.md",
    "docs",
    "docs/*.md",
    "docs/*.rst",
    "notebooks",
    "notebooks/*.ipynb",
]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "mathml"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
highlight_language = "text"
nb_execution_mode = (
    "off"  # `make test` runs the notebooks, and the site shows their stored outputs.
)
nb_merge_streams = True

default_role = "literal"  # What docstrings mean by single backticks.
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
python_maximum_signature_line_length = 100

html_theme = "furo"
html_title = f"tightgap {release}"
html_math_renderer = "mathml"
html_static_path = ["_site/site.css"]
html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_contents)
    app.connect("build-finished", _add_index)


def _add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    if page == root_doc:
        for caption, pages in CONTENTS.items():
            lines = ["", "```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```", ""]
            source[0] += "\n".join(lines)


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")
