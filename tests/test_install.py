"""The package as users get it: a wheel, away from the checkout, on the oldest libraries allowed."""

import json
import os
import re
import shlex
import subprocess
import sys
import tomllib
import venv

import pytest

from gearbench.extras import EXTRAS
from tests.log.writers import WRITERS
from tests.support import ROOT

pytestmark = pytest.mark.install

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
# Their oldest releases have no wheels for later Pythons, and would take minutes to compile.
COMPILED = ("numpy", "pandas", "scipy", "python-calamine", "h5py", "pyarrow")


def oldest_versions():
    is_oldest_python = PROJECT["requires-python"] == ">={}.{}".format(*sys.version_info)
    declared = [*PROJECT["dependencies"], *(each for extra in EXTRAS.values() for each in extra)]
    pinned = (each for each in declared if is_oldest_python or not each.startswith(COMPILED))
    return [each.replace(">=", "==") for each in pinned]


class Environment:
    def __init__(self, folder):
        self.folder = folder
        venv.create(folder / "venv", with_pip=True)
        self.scripts = folder / "venv" / ("Scripts" if sys.platform == "win32" else "bin")
        (folder / "oldest.txt").write_text("\n".join(oldest_versions()), encoding="utf-8")
        self.variables = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        self.variables |= {"PIP_CONSTRAINT": "oldest.txt", "PIP_NO_COMPILE": "0"}  # 0: don't

    def run(self, *command, code=0):
        done = subprocess.run(
            command, cwd=self.folder, env=self.variables, capture_output=True, encoding="utf-8"
        )
        assert done.returncode == code, done.stderr[-2000:] + done.stdout[-2000:]
        return done.stdout

    def gearbench(self, *arguments, code=0):
        return self.run(self.scripts / "gearbench", *arguments, code=code)


def test_the_wheel_runs_on_the_oldest_libraries_without_extras_and_with_them(tmp_path):
    # By way of the source distribution, so that a file missing from either shows.
    subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path, ROOT], check=True)
    user = Environment(tmp_path)
    user.run(user.scripts / "pip", "install", next(tmp_path.glob("*.whl")))
    [oldest_click] = (each for each in oldest_versions() if each.startswith("click"))
    assert oldest_click in user.run(user.scripts / "pip", "freeze"), "the constraints took effect"

    assert json.loads(user.gearbench("demo", "--json", "--out", "runs"))["verdict"] == "pass"
    for board, start in (("uno", b":"), ("pico", b"UF2\n")):
        user.gearbench("flash", "--board", board, "--save", board)
        assert (tmp_path / board).read_bytes().startswith(start)

    for form in ("MAT 7.3", "Parquet", "MCAP, ROS 2"):
        log = WRITERS[form](tmp_path / re.sub(r"\W", "", form))
        error = json.loads(user.gearbench("analyze", log, "--json", code=2))["error"]
        assert error["code"] == "missing_extra"
        user.run(*shlex.split(error["message"].splitlines()[-1].replace("\\", "/")))
        ratio = json.loads(user.gearbench("analyze", log, "--json"))["ratio"]
        assert ratio["measured"] == pytest.approx(-3, rel=1e-3)
