"""Renew the README's outputs, figures and table: ``python -m doc.readme``."""

import re

from . import figures
from .pages import DOC, run_blocks

README = DOC.parent / "README.md"
OUTPUT = re.compile(r"^```text\n.*?^```\n", re.DOTALL | re.MULTILINE)
COMPARISON = re.compile(r"^\| case \|.*?\n(?=\n)", re.DOTALL | re.MULTILINE)


def comparison():
    """The table beside other tools, from the recorded studies."""
    found = figures.trend_tests()

    def trend(shape, noise):
        row = found.loc[shape, noise]
        return (
            f"{row['default']:.0f}%",
            f"Mann-Kendall {row['Mann-Kendall']:.0f}%, Hamed–Rao {row['Hamed–Rao']:.0f}%",
        )

    def with_worst(values):
        return f"{values.mean():.2f} (worst {values.min():.2f})"

    arma = figures.table("study_untuned", "worst model").set_index("method")
    arma = figures.numbers(arma.loc[["`MultiscaleTrendTest`"]])
    climate = figures.numbers(figures.table("study_assumptions", "pieces"))["default"]
    short = figures.short_records(20, True)
    index = figures.clusterings()
    splits = figures.numbers(
        figures.table("study_clustering", "noise").set_index("noise")
    )
    speeds = figures.map_speeds()
    rows = {
        "False trends in AR(1) noise of 0.5, 250 values": trend("none", "AR 0.5"),
        "False trends in 100 random ARMA noises": (
            f"{arma['mean'].mean():.0f}% (worst {arma['worst model'].max():.0f}%)",
            "not measured",
        ),
        "False trends in unforced runs of climate models": (
            f"{climate.min():.0f}% to {climate.max():.0f}%, by length",
            "not measured",
        ),
        "Finds a rise and fall, 250 values": trend("bump, 2", "AR 0.3"),
        "Finds a line in independent noise, 250 values": trend("line, 0.7", "AR 0"),
        "Finds a line in independent noise, 20 values": (
            f"{short[0]:.0f}%",
            f"Mann-Kendall {short[1]:.0f}%",
        ),
        f"Recovers the groups in {len(index)} kinds of panel (adjusted Rand index)": (
            with_worst(index["default"]),
            f"k-means {with_worst(index['k-means'])}, Ward {with_worst(index['Ward'])}",
        ),
        "Splits a panel that has one true group": (
            f"{splits.loc['**mean**'].mean():.0f}% "
            f"(worst {splits.loc['**worst**'].max():.0f}%)",
            "they do not test this",
        ),
        "Speed of a map of trends, on one core": (
            f"{speeds.min():.2f} to {speeds.max():.2f} times as fast",
            "skyborn's compiled Hamed–Rao test",
        ),
    }
    lines = [("case", "skmultiscale", "other tools"), ("---",) * 3]
    lines += [(case, *cells) for case, cells in rows.items()]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def renewed(text):
    """The README with current outputs and table, and its figures in their order."""
    results = run_blocks(text, README.name)
    outputs = [printed for printed, _ in results if printed]
    if len(outputs) != len(OUTPUT.findall(text)):
        raise ValueError("Each example that prints needs one text block below it.")
    text = OUTPUT.sub(lambda _: f"```text\n{outputs.pop(0)}```\n", text)
    text, n_tables = COMPARISON.subn(lambda _: comparison(), text)
    if n_tables != 1:
        raise ValueError("The README needs one table whose first column is 'case'.")
    return text, [figure for _, drawn in results for figure in drawn]


if __name__ == "__main__":
    text, drawn = renewed(README.read_text("utf-8"))
    README.write_text(text, "utf-8")
    for path, figure in zip(
        re.findall(r"\((doc/\w+\.png)\)", text), drawn, strict=True
    ):
        figure.savefig(DOC.parent / path, dpi=110)
