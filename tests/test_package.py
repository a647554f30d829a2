"""The public surface, the docstrings, and the direction of imports."""

import ast
import importlib
import inspect
import re
import subprocess
import sys
from importlib.util import resolve_name
from itertools import permutations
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
    for name in ("datasets", "exceptions", "fields", "grids", "kernels", "plotting")
]
PUBLIC = [getattr(module, name) for module in MODULES for name in module.__all__]

ARCHITECTURE = (Path(__file__).parents[1] / "doc" / "architecture.md").read_text(
    "utf-8"
)


def table(heading):
    """The names in each cell of a table of the architecture page, row by row."""
    body = ARCHITECTURE.partition(f"| {heading} |")[2].partition("\n\n")[0]
    return [
        [re.findall(r"`([\w/]+)`", cell) for cell in row.split("|")[1:]]
        for row in body.splitlines()[2:]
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
    """The full name of everything that a file imports."""
    package = ".".join(path.relative_to(ROOT.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{source}.{alias.name}" for alias in node.names)


def test_imports_point_one_way():
    rank = {part: i for i, row in enumerate(table("part")) for part in row[0]}
    files = set(ROOT.rglob("*.py")) - {ROOT / "__init__.py"}
    parts = {path: Path(path.relative_to(ROOT).parts[0]).stem for path in files}
    assert set(parts.values()) == set(rank)
    for path, part in parts.items():
        used = {n.split(".")[1] for n in imports(path) if n.startswith("skmultiscale.")}
        assert all(rank[other] < rank[part] for other in used - {part}), path


def test_no_method_imports_another():
    methods = [row[0][0] for row in table("folder") if row[0][0].startswith("trend/")]
    assert {ROOT / m for m in methods} == {p.parent for p in ROOT.glob("trend/*/*.py")}
    for method, other in permutations(methods, 2):
        prefix = f"skmultiscale.{other.replace('/', '.')}."
        for path in (ROOT / method).rglob("*.py"):
            assert not any(name.startswith(prefix) for name in imports(path)), path


def test_array_code_knows_only_arrays():
    engine = ("_utils", "_family", "_filters", "_regression", "_noise", "_nulls")
    files = [path for part in engine for path in (ROOT / part).rglob("*.py")]
    files += [ROOT / row[0][0] / f"{n}.py" for row in table("folder") for n in row[2]]
    banned = r"(pandas|sklearn|matplotlib|skmultiscale\.(_input|_report|_base))\b"
    for path in files:
        assert not any(re.match(banned, name) for name in imports(path)), path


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


def test_the_citation_has_the_version():
    citation = (Path(__file__).parents[1] / "CITATION.cff").read_text("utf-8")
    assert f"\nversion: {skmultiscale.__version__}\n" in citation


def test_every_lower_bound_is_run():
    root = Path(__file__).parents[1]
    project = (root / "pyproject.toml").read_text("utf-8")
    tested = project.partition("\ndependencies")[2].partition("\ndoc = ")[0]
    bounds = re.findall(r'"([\w-]+)(?:\[\w+\])?>=([\d.]+)"', tested)
    pinned = (root / ".ci" / "lowest.txt").read_text("utf-8")
    assert len(bounds) > 15
    for name, version in bounds:
        assert f"\n{name}=={version}." in pinned


def test_no_two_classes_share_a_name():
    names = [
        node.name
        for path in ROOT.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ClassDef)
    ]
    assert sorted(names) == sorted(set(names))
