"""Run studies, and write their tables to doc/results/, which the manual includes."""

import argparse
import importlib
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

# One BLAS thread, here and in every worker, so that "one core" means one core.
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"
# Figures are for a plain install, except where they name Numba.
os.environ["SKMULTISCALE_NUMBA"] = "0"

HERE = Path(__file__).parent
NAMES = sorted(path.stem for path in HERE.glob("s*_*.py"))
GROUPS = {
    "validation": [name for name in NAMES if name.startswith("study_")],
    "performance": [name for name in NAMES if name.startswith("speed_")],
}


def record(name):
    text = importlib.import_module(f"benchmarks.{name}").report().strip() + "\n"
    print(text, flush=True)
    (HERE.parent / "doc" / "results" / f"{name}.md").write_text(text, "utf-8")


def record_apart(name):
    subprocess.check_call([sys.executable, "-m", "benchmarks", name], cwd=HERE.parent)


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="+", choices=[*GROUPS, *NAMES])
    for choice in parser.parse_args().names:
        if choice in GROUPS:
            # A second study fills the cores that the last cells of a table leave idle.
            with ThreadPoolExecutor(2 if choice == "validation" else 1) as pool:
                list(pool.map(record_apart, GROUPS[choice]))
        else:
            record(choice)
