"""The code in the README and the manual runs, without warnings, and prints what is shown."""

import importlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted((ROOT / "doc").glob("*.md"))]
    if "```python" in page.read_text("utf-8")
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text("utf-8"), {"__name__": "page"}
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(code, names)
    printed = " ".join(capsys.readouterr().out.split())
    for shown in re.findall(r"```text\n(.*?)```", text, re.DOTALL):
        assert " ".join(shown.split()) in printed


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
        for name in ("validation", "performance")
    )
    scripts = {path.stem for path in (ROOT / "benchmarks").glob("s*_*.py")}
    assert set(re.findall(r"include} results/(\w+)\.md", pages)) == scripts
