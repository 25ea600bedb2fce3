"""A release from the repository's history, for benchmarks that run beside it."""

import subprocess
from pathlib import Path

from tests.servers import ROOT

RELEASE_1_1, RELEASE_1_2 = "84719cd", "d0048d4"


def unpack_release(folder, commit=RELEASE_1_1):
    """Its tree, within the folder. `python -m service` runs it from there."""
    tree = Path(folder) / "release"
    tree.mkdir()
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "-x"], cwd=tree, input=archive.stdout, check=True)
    return tree
