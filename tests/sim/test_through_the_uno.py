"""The simulator's unbalanced output, as edges on the pins of the emulated Uno."""

import contextlib

import pytest

from gearbench.sim.motion import stepper
from gearbench.sim.scenario import simulate
from gearbench.sim.settings import Settings
from tests.analysis.conditions import fixture_of
from tests.emulators.avr.uno import Uno
from tests.emulators.bench import SHAFTS
from tests.emulators.command import gearbench
from tests.emulators.motion import through
from tests.emulators.wired import WiredBench

pytestmark = pytest.mark.emulator

FIXTURE = fixture_of("16:42", extra='[limits]\nbacklash_max = "35 arcmin"')
STANDSTILL_S = 0.5
# A prime: edges that fell in step with the board's samples would act as a lag, and so as play.
EDGE_GRID_HZ = 19_997


@pytest.mark.parametrize("weight", [{"unbalance": 3}, {"preloaded": True}], ids=str)
def test_a_weight_on_the_output_is_measured_or_said_to_hide_the_play(tmp_path, weight):
    (tmp_path / "fixture.toml").write_text(FIXTURE.text, encoding="utf-8")
    motion = stepper(strokes=4, speeds_deg_s=(230, 230, 410, 410), ramp_s=0.2, dwell_s=0.1)
    settings = Settings(backlash_arcmin=24, **weight)
    moved = simulate(FIXTURE, motion, settings, rate_hz=EDGE_GRID_HZ)
    tracks = [
        through(STANDSTILL_S + moved.time_s, counts - counts[0])
        for counts in (moved.input_counts, moved.output_counts)
    ]
    with contextlib.closing(WiredBench(Uno())) as bench:
        for shaft in SHAFTS:
            bench.attach(shaft, "quadrature")
        options = "--out", tmp_path, "--duration", STANDSTILL_S + motion.duration_s
        code, result = gearbench(
            bench,
            *("run", tmp_path / "fixture.toml", *options),
            once_streaming=lambda: bench.impose(*tracks),
        )
    codes = {finding["code"] for finding in result["findings"]}
    assert result["ratio"]["measured"] == pytest.approx(moved.truth.ratio, rel=2e-4)
    assert not codes & {"slip", "tooth_damage"}
    if settings.preloaded:
        assert (code, "one_flank" in codes) == (3, True)
    else:
        assert code == 0
        assert result["backlash"]["mean_arcmin"] == pytest.approx(24, abs=1)
