"""Sphinx settings. Build with ``sphinx-build -W doc doc/_build``."""

import re
import sys
import warnings
from importlib import import_module
from pathlib import Path

import matplotlib
from docutils import nodes
from latex2mathml.converter import convert
from sphinx.addnodes import pending_xref

import skmultiscale
from skmultiscale.exceptions import MultiscaleWarning

sys.path.append(str(Path(__file__).resolve().parents[1]))

from doc.constants_table import constants_table
from doc.figures import draw_all
from doc.pages import BLOCK, DOC, with_output

matplotlib.use("agg")
# An example that warns fails the build.
warnings.simplefilter("error", MultiscaleWarning)

# Its code starts a Dask cluster, which the manual does not need. The tests run it.
NOT_RUN = {"scaling"}
PUBLIC = {
    name: f"skmultiscale{part}.{name}"
    for part in ("", ".datasets", ".exceptions", ".fields", ".grids", ".kernels")
    for name in import_module(f"skmultiscale{part}").__all__
}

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
html_static_path = ["_static"]
html_css_files = ["manual.css"]
# Their tables and figures need the width.
html_sidebars = {"index": [], "validation": [], "tables": [], "performance": []}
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


def generate(app):
    """Write the table of constants and the figures of the validation."""
    folder = DOC / "generated"
    folder.mkdir(exist_ok=True)
    (folder / "constants.txt").write_text(constants_table(), "utf-8")
    draw_all(folder)


def pages_with_code(app, env, added, changed, removed):
    """Their output depends on the package, so every build runs them again."""
    return [
        page.stem for page in DOC.glob("*.md") if BLOCK.search(page.read_text("utf-8"))
    ]


def run_page(app, name, source):
    """Add the output of a page's code, and lead its links to examples to the gallery."""
    if name not in NOT_RUN and BLOCK.search(source[0]):
        try:
            source[0] = with_output(source[0], name)
        except Exception as error:
            raise RuntimeError(f"The code of {name}.md failed: {error!r}") from error
    source[0] = re.sub(
        r"\]\(\.\./examples/(plot_\w+)\.py\)", r"](auto_examples/\1.rst)", source[0]
    )


def link_public_names(app, doctree):
    """Link code that starts with a public name, such as ``JumpTest()``, to the reference."""
    if not doctree["source"].endswith(".md"):
        return
    for literal in list(doctree.findall(nodes.literal)):
        name = re.match(r"(?:fields\.)?(\w*)", literal.astext())[1]
        parent = literal.parent
        if name in PUBLIC and isinstance(parent, nodes.paragraph | nodes.strong):
            link = pending_xref(
                "", refdomain="py", reftype="obj", reftarget=PUBLIC[name], refwarn=True
            )
            link += literal.deepcopy()
            parent.replace(literal, link)


def setup(app):
    app.add_html_math_renderer("mathml", mathml("inline"), mathml("block"))
    app.connect("autodoc-skip-member", skip_foreign_members)
    app.connect("builder-inited", generate)
    app.connect("env-get-outdated", pages_with_code)
    app.connect("source-read", run_page)
    app.connect("doctree-read", link_public_names)
