"""The tutorial's own command lines, on its own bench: two AS5600s on the emulated Uno.

tests/test_docs.py runs the same lines against the simulator.
"""

import contextlib
import re
import shlex

import numpy as np
import pytest

from tests.emulators.avr.uno import Uno
from tests.emulators.bench import SHAFTS
from tests.emulators.command import gearbench
from tests.emulators.motion import Train, strokes
from tests.emulators.wired import WiredBench
from tests.support import ROOT

pytestmark = pytest.mark.emulator

RATIO, BACKLASH_ARCMIN = -19, 25


def commands():
    """Each one's arguments, less the simulator's port."""
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8").replace("\\\n", " ")
    lines = re.findall(r"^\$ gearbench (.*)", page, re.M)
    return [shlex.split(re.sub(r'--port "sim:\S*', "", line)) for line in lines]


def on_the_uno(arguments, times_s, input_rev):
    """The output's sensor faces the other way, so it counts down."""
    tracks = Train(RATIO, BACKLASH_ARCMIN, 4096, -4096).tracks(times_s, input_rev)
    with contextlib.closing(WiredBench(Uno())) as bench:
        for shaft in SHAFTS:
            bench.attach(shaft, "as5600")
        return gearbench(bench, *arguments, once_streaming=lambda: bench.impose(*tracks))


def test_from_no_fixture_to_a_true_verdict(cli):
    init, check, run = commands()
    assert cli(*init).code == 0

    times_s = np.linspace(0, 5, 2000)
    each_shaft_once = np.interp(times_s, [1.3, 1.6, 4.1, 5], [0, 1, 1, 1 + RATIO])
    code, checkup = on_the_uno(check, times_s, each_shaft_once)
    assert (code, checkup.get("fixture")) == (0, {"output": {"invert": True}}), checkup

    code, result = on_the_uno(
        run, *strokes(1.2 * abs(RATIO), [1.6, 1.6, 1, 1, 1.6, 1.6], rest_s=0.8)
    )
    assert (code, result.get("verdict")) == (0, "pass"), result
    assert result["ratio"]["measured"] == pytest.approx(RATIO, rel=1e-4)
    assert result["backlash"]["mean_arcmin"] == pytest.approx(BACKLASH_ARCMIN, abs=1)
