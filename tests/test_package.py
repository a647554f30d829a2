"""The public surface, the docstrings, and the direction of imports."""

import ast
import importlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest
from numpydoc.docscrape import NumpyDocString
from sklearn.base import clone

import skmultiscale

from .support import ESTIMATORS, name_of, quiet
from .test_every_estimator import FRAME

ROOT = Path(skmultiscale.__file__).parent
MODULES = [skmultiscale] + [
    importlib.import_module(f"skmultiscale.{name}")
    for name in ("datasets", "exceptions", "grids", "kernels", "plotting")
]
PUBLIC = [getattr(module, name) for module in MODULES for name in module.__all__]

#: A part may import only from those on its left.
LAYERS = [
    "_utils",
    "exceptions",
    "kernels",
    "grids",
    "_filters",
    "_noise",
    "_nulls",
    "_input",
    "_report",
    "_base",
    "plotting",
    "datasets",
    "variance",
    "preprocessing",
    "trend",
    "panel",
    "_migrations",
    "__init__",
]


def documented(item, section):
    entries = NumpyDocString(inspect.getdoc(item))[section]
    return [name.strip("*\\ ") for entry in entries for name in entry.name.split(",")]


@pytest.mark.parametrize("item", PUBLIC, ids=lambda item: item.__name__)
def test_docstrings_match_signatures(item):
    assert ">>>" in item.__doc__
    if inspect.isclass(item) and issubclass(item, Warning):
        return
    methods = [
        method
        for name, method in inspect.getmembers(item, inspect.isroutine)
        if not name.startswith("_")
        and getattr(method, "__module__", "").startswith("skmultiscale")
    ]
    for function in [item, *methods]:
        names = [
            name for name in inspect.signature(function).parameters if name != "self"
        ]
        assert documented(function, "Parameters") == names, function


@quiet
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=name_of)
def test_fitted_attributes_are_the_documented_ones(estimator):
    fitted = clone(estimator).fit(FRAME)
    found = {name for name in dir(fitted) if re.fullmatch(r"[a-z]\w*_", name)}
    assert found == set(documented(type(estimator), "Attributes"))


def imports(path):
    """The package's parts and the libraries that a file imports."""
    depth = len(path.relative_to(ROOT).parts)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level in (0, depth):
            yield from (
                [node.module.split(".")[0]]
                if node.module
                else (a.name for a in node.names)
            )


def test_imports_point_one_way():
    for path in ROOT.rglob("*.py"):
        part, used = (
            path.relative_to(ROOT).parts[0].removesuffix(".py"),
            set(imports(path)),
        )
        assert not used & set(LAYERS[LAYERS.index(part) + 1 :]), path
        assert part not in ("_filters", "_noise", "_nulls") or not used & {
            "pandas",
            "sklearn",
            "matplotlib",
        }, path


def test_matplotlib_is_needed_only_to_plot():
    script = (
        "import sys; sys.modules['matplotlib'] = None\n"
        "from skmultiscale import SiZer, datasets\n"
        "SiZer().fit(datasets.load_nile()).plot()"
    )
    result = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT.parent
    )
    assert "ImportError: Plotting needs matplotlib" in result.stderr.splitlines()[-1]
