"""Sphinx settings. Build with ``sphinx-build -W doc doc/_build``."""

import runpy
import warnings
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

import skmultiscale
from skmultiscale.exceptions import MultiscaleWarning

# An example that warns fails the build.
warnings.simplefilter("error", MultiscaleWarning)

_HERE = Path(__file__).parent
_table = runpy.run_path(str(_HERE / "constants_table.py"))["constants_table"]()
(_HERE / "generated").mkdir(exist_ok=True)
(_HERE / "generated" / "constants.txt").write_text(_table, "utf-8")

project = "skmultiscale"
copyright = "2026, the skmultiscale developers"
release = skmultiscale.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "results"]
templates_path = ["_templates"]
html_theme = "pydata_sphinx_theme"
html_title = project
html_theme_options = {"header_links_before_dropdown": 4, "show_toc_level": 2}
html_math_renderer = "mathml"
html_show_sourcelink = False
# Their tables need the width.
html_sidebars = {"validation": [], "index": []}
toc_object_entries_show_parents = "hide"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
numpydoc_show_class_members = False

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "ignore_pattern": r"(^|[/\\])warming\.py",
    "capture_repr": (),
    "download_all_examples": False,
    "write_computation_times": False,
}


def skip_foreign_members(app, what, name, member, skip, options):
    """List our own methods; properties are described with the attributes."""
    ours = str(getattr(member, "__module__", "")).startswith("skmultiscale")
    if what == "class" and (
        isinstance(member, property) or name == "set_params" or not ours
    ):
        return True
    return None


def mathml(display):
    """A visitor that writes a formula as MathML, which needs no script and no network."""

    def visit(translator, node):
        translator.body.append(convert(node.astext(), display=display))
        raise nodes.SkipNode

    return visit, None


def setup(app):
    app.add_html_math_renderer("mathml", mathml("inline"), mathml("block"))
    app.connect("autodoc-skip-member", skip_foreign_members)
