"""Run the Python blocks of a Markdown page, and collect what they print and draw."""

import io
import os
import re
import tempfile
import warnings
from contextlib import redirect_stdout
from pathlib import Path

import matplotlib.pyplot as plt

from skmultiscale.exceptions import MultiscaleWarning

DOC = Path(__file__).resolve().parent
BLOCK = re.compile(r"^```python\n(.*?)^```\n", re.DOTALL | re.MULTILINE)


def run_blocks(text, name):
    """The printed text and the new figures of each block.

    The blocks of a page share their variables and a temporary working folder.
    A warning of the package is an error.
    """
    variables, results, start = {"__name__": "page"}, [], Path.cwd()
    plt.close("all")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("error", MultiscaleWarning)
        os.chdir(folder)
        try:
            for number, code in enumerate(BLOCK.findall(text), 1):
                with redirect_stdout(io.StringIO()) as printed:
                    exec(compile(code, f"<{name}, block {number}>", "exec"), variables)
                figures = [plt.figure(n) for n in plt.get_fignums()]
                results.append((printed.getvalue(), figures))
                plt.close("all")
        finally:
            os.chdir(start)
    return results


def with_output(text, name):
    """The page with each block's output and figures below it, for the manual."""
    additions = []
    for block, (printed, figures) in enumerate(run_blocks(text, name), 1):
        parts = [f"```text\n{printed}```\n"] if printed else []
        for number, figure in enumerate(figures, 1):
            path = f"generated/{name.replace('/', '_')}_{block}_{number}.png"
            figure.savefig(DOC / path, dpi=200)
            parts.append(
                f"```{{image}} /{path}\n:alt: The figure that the code above draws\n"
                f":width: {100 * figure.get_figwidth():.0f}px\n```\n"
            )
        additions.append("".join(f"\n{part}" for part in parts))
    return BLOCK.sub(lambda match: match[0] + additions.pop(0), text)
