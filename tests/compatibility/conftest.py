"""Run the released code, from the project's history, in this environment."""

import io
import os
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

RELEASES = ("ade1932", "932838d", "7bf7ed3")
ROOT = Path(__file__).parents[2]


def extract_release(folder, release):
    """Put a released package in ``folder``."""
    archive = subprocess.check_output(
        ["git", "archive", "--format=zip", release, "skmultiscale"],
        cwd=os.environ.get("SKMULTISCALE_HISTORY") or ROOT,
    )
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)


@pytest.fixture(scope="session", params=RELEASES)
def written(request, tmp_path_factory):
    """The folder of what a release wrote.

    SKMULTISCALE_HISTORY names a clone that holds the release. With it set, as in CI,
    a missing history is a failure rather than a reason to skip.
    """
    code, folder = (tmp_path_factory.mktemp(name) for name in ("release", "written"))
    try:
        extract_release(code, request.param)
    except (OSError, subprocess.CalledProcessError):
        if "SKMULTISCALE_HISTORY" in os.environ:
            raise
        pytest.skip(f"needs a git clone that holds {request.param}")
    script = "import sys, tests.compatibility.program as p; p.write(sys.argv[1])"
    subprocess.run(
        [sys.executable, "-c", script, folder],
        cwd=code,
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(code), str(ROOT)])},
        check=True,
    )
    source = pickle.loads((folder / "expected.pickle").read_bytes())["source"]
    assert Path(source).resolve().is_relative_to(code.resolve())
    return folder


@pytest.fixture(scope="session")
def expected(written):
    """The release's results, which hold none of its classes."""
    return pickle.loads((written / "expected.pickle").read_bytes())
