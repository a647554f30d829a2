"""The code in the README and the manual runs, without warnings, and prints what is shown."""

import importlib
import re
from pathlib import Path

import numpy as np
import pytest

from doc import figures, readme
from doc.pages import BLOCK, run_blocks

ROOT = Path(__file__).parents[1]
PAGES = [
    page
    for page in sorted((ROOT / "doc").glob("*.md"))
    if BLOCK.search(page.read_text("utf-8"))
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks(page):
    text = page.read_text("utf-8")
    if "import pymannkendall" in text:
        pytest.importorskip(
            "pymannkendall", reason="The manual's build runs this page."
        )
    assert len(run_blocks(text, page.name)) == text.count("```python")


def test_the_readme_shows_current_outputs_and_figures():
    text = readme.README.read_text("utf-8")
    current, drawn = readme.renewed(text)
    assert text.split() == current.split(), "Run python -m doc.readme."
    images = re.findall(r"!\[.*\]\((.*)\)", text)
    assert len(images) == len(drawn)
    assert all((ROOT / image).is_file() for image in images)


def test_links_between_files_lead_somewhere():
    pages = [*ROOT.glob("*.md"), *ROOT.glob("doc/*.md"), *ROOT.glob("doc/methods/*.md")]
    for page in pages:
        text = BLOCK.sub("", page.read_text("utf-8"))
        for target in re.findall(r"\]\(([\w./]+)[#)]", text):
            if not target.startswith(("generated/", "auto_examples/")):
                assert (page.parent / target).exists(), (page.name, target)


def test_the_figures_read_the_cells_of_a_table(tmp_path, monkeypatch):
    (tmp_path / "results").mkdir()
    (tmp_path / "results" / "study.md").write_text(
        "## One\n\n| a | b |\n| --- | --- |\n| -0.5 | 3.1 (1,255 µs) |\n| 2 |  |\n\n"
        "## Two\n\n| c | d |\n| --- | --- |\n| 5.7 ± 0.4 (4.0) \\* | 1.0 ± 0.2 (1.1) |\n",
        "utf-8",
    )
    monkeypatch.setattr(figures, "DOC", tmp_path)
    np.testing.assert_array_equal(
        figures.numbers(figures.table("study", "b")), [[-0.5, 3.1], [2, np.nan]]
    )
    cells = figures.published_cells(figures.tables("study", "Two"))
    assert [part.tolist() for part in cells] == [[5.7, 1.0], [4.0, 1.1], [True, False]]


def test_the_api_page_lists_every_public_name():
    parts = (
        "",
        ".datasets",
        ".exceptions",
        ".fields",
        ".grids",
        ".kernels",
        ".plotting",
    )
    public = {
        name
        for part in parts
        for name in importlib.import_module(f"skmultiscale{part}").__all__
    }
    assert (
        set(
            re.findall(
                r"^   (\w+)$",
                (ROOT / "doc" / "api.rst").read_text("utf-8"),
                re.MULTILINE,
            )
        )
        == public
    )


def test_every_result_is_on_a_page():
    pages = "".join(
        (ROOT / "doc" / f"{name}.md").read_text("utf-8")
        for name in ("tables", "performance")
    )
    scripts = {path.stem for path in (ROOT / "benchmarks").glob("s*_*.py")}
    assert set(re.findall(r"include} results/(\w+)\.md", pages)) == scripts
