"""The firmware of the first release, which is still on people's boards."""

import subprocess
from pathlib import Path

import pytest

from gearbench.images.catalog import image_path
from gearbench.protocol.messages import BoardType
from tests.support import ROOT, require_tool

FIRST_RELEASE = "52613d4"


def released_image(board: BoardType, folder: Path) -> Path:
    """Taken from the project's history, and written into `folder`."""
    name = image_path(board).name
    command = [require_tool("git"), "show", f"{FIRST_RELEASE}:bench/gearbench/images/{name}"]
    shown = subprocess.run(command, cwd=ROOT, capture_output=True, check=False)
    if shown.returncode:
        pytest.skip("this copy lacks the project's history")
    (folder / name).write_bytes(shown.stdout)
    return folder / name
