"""Tells from a log which method applies to it."""

import numpy as np

from gearbench.analysis import caveats, events
from gearbench.analysis.figures import (
    Measurement,
)
from gearbench.analysis.rocked.swings import measure_rocked
from gearbench.analysis.rows import splice, thinned_rows
from gearbench.analysis.setup import Setup
from gearbench.analysis.track import Track
from gearbench.analysis.turning.measure import measure_turning
from gearbench.fixture.model import Side
from gearbench.log.model import Log, Shaft

_LEAST_ROWS = 8


def measure_motion(log: Log, setup: Setup) -> Measurement:
    fixture = setup.fixture
    locked = fixture.locked if fixture else None
    input_shaft = None if locked == "input" else log.input
    output_shaft = None if locked == "output" else log.output
    if len(log.time_s) < _LEAST_ROWS:
        return Measurement(findings=[caveats.NOT_TOGETHER])
    if input_shaft and output_shaft:
        return measure_turning(log, input_shaft, output_shaft, setup)
    if output_shaft:
        return _rocked(log, output_shaft, "output", setup.accuracies_rad[1], 1.0)
    if input_shaft and fixture and fixture.train:
        scale = float(1 / fixture.train.ratio)
        return _rocked(log, input_shaft, "input", setup.accuracies_rad[0], scale)
    return Measurement(findings=[caveats.no_motion("input or the output")])


def _rocked(log: Log, shaft: Shaft, side: Side, accuracy_rad: float, scale: float) -> Measurement:
    kept = thinned_rows(shaft)
    time_s = log.time_s[kept]
    if np.ptp(shaft.angle_rad[kept]) == 0:
        return Measurement(findings=[caveats.no_motion(side)])
    if log.input_torque_nm is not None or log.output_torque_nm is not None:
        # Under torque the swing is mostly wind-up: the load figures tell the play from that.
        return Measurement()
    track, jumps = splice(side, shaft, kept, time_s)
    if len({jump.size_rad > 0 for jump in jumps}) == 2:
        # Jumps to and fro are the swings themselves, too quick for the rows.
        track, jumps = Track.of(shaft.angle_rad[kept], shaft.count_rad), ()
    backlash = measure_rocked(time_s, track, accuracy_rad, scale)
    finding = caveats.ONE_POSITION if backlash else caveats.NO_SWING
    findings = [finding, *events.rocked_findings(log, jumps)]
    return Measurement("rocked", backlash=backlash, findings=findings)
