"""`--source FILE.py:NAME` on the command line."""

import sys
from pathlib import Path

import pytest

from tests.support import ROOT

JOINT = ROOT / "examples/drives/joint.toml"
DRIVER = """
from neighbour import Motor

print("connecting")

class Slow(Motor):
    def __init__(self):
        super().__init__(period_s=0.02)

motor = Slow()

def make():
    return motor

def forgetful():
    pass

def unplugged():
    raise OSError("no CAN adapter")

if __name__ == "__main__":
    raise AssertionError
"""


@pytest.fixture
def run(cli, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    Path("neighbour.py").write_text("from tests.station.sources.drives import Motor")
    Path("mine.py").write_text(DRIVER)
    Path("typo.py").write_text("def (")
    return lambda source: cli("run", JOINT, "--source", source, "--quick", "--json")


@pytest.mark.parametrize("name", ["Slow", "motor", "make"])
def test_a_class_an_object_or_a_function_gives_the_driver(run, name):
    outcome = run(f"mine.py:{name}")
    assert (outcome.code, outcome.json["verdict"]) == (0, "pass")
    assert "connecting" in outcome.err
    assert "Hands off: the drive" in outcome.err


@pytest.mark.parametrize(
    ("source", "code", "words"),
    [
        ("mine.py", 2, "joint.py:Joint"),
        ("yours.py:Motor", 2, "joint.py:Joint"),
        ("mine.py:Joint", 2, "defines no Joint"),
        ("mine.py:forgetful", 2, "gives None"),
        ("mine.py:unplugged", 4, "unplugged() raised OSError: no CAN adapter"),
        ("typo.py:Motor", 4, "typo.py raised SyntaxError"),
    ],
)
def test_a_driver_that_cannot_be_made_is_named(run, source, code, words):
    outcome = run(source)
    assert outcome.code == code
    assert words in outcome.json["error"]["message"]
