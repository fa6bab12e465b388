"""Tells from a log which method applies to it.

| The log                                              | Method                              |
|------------------------------------------------------|-------------------------------------|
| One shaft, read on each flank in turn                | `at_rest`                           |
| One shaft, in a stream                               | `rocked`                            |
| An output that is rocked while a command stands      | `rocked`                            |
| A table of readings, or a command that jumps         | `at_rest`                           |
| Any other stream of both shafts                      | `turning`, with positioning if it   |
|                                                      | rests at the same targets both ways |

A logger's slow rows may be a table or a stream. `turning` tries first, as it allows for lag.
"""

from dataclasses import replace

import numpy as np

from gearbench.analysis.at_rest.measure import measure_at_rest, positioning_between_moves
from gearbench.analysis.at_rest.merge import merged
from gearbench.analysis.at_rest.pairs import is_paired, measure_pairs
from gearbench.analysis.at_rest.points import MOST_POINTS, is_slow, step_points, table_points
from gearbench.analysis.at_rest.readout import Readout
from gearbench.analysis.figures import Finding, Measurement
from gearbench.analysis.findings import no_motion
from gearbench.analysis.prepare.rows import MOST_ROWS
from gearbench.analysis.rocked.measure import (
    NO_SWING,
    measure_rocked,
    measure_rocked_between_moves,
)
from gearbench.analysis.setup import Setup
from gearbench.analysis.turning.measure import measure_turning
from gearbench.fixture.model import Side
from gearbench.log.model import Log, Shaft

_FEWEST_STREAM_ROWS = 8
_TOGETHER = 0.9  # a correlation that two sensors' noise does not have
_LEAST_JUMP_COUNTS = 10
_SAME_ANGLE = 0.2  # a ratio this near to 1 may be a loop's goal against its own sensor

_ONE_ROW = Finding(
    "short_travel", "The log has a single reading. It takes at least two: before and after a move."
)
_FEW_ROWS = Finding(
    "short_travel", "The log ends after a few rows, too soon to measure anything. Log for longer."
)
_LEAPS = Finding(
    "short_travel",
    "Both shafts moved, but too far between rows to be followed. Log faster or turn more slowly. "
    f"If each row was read at rest, give at most {MOST_POINTS:,} of them.",
)
_NO_RATIO = Finding(
    "no_ratio",
    "Backlash is given at the output, and only the input was read, so it takes the ratio. Give "
    "--ratio or --fixture; --ratio 1 if the log is referred to the output already.",
)
_NOT_ROCKED = Finding(
    "no_reversal",
    "The output was not rocked across its play and back while the input stood still. Push it "
    "against each flank a few times, and hold it there for a second.",
)


def measure_motion(log: Log, setup: Setup) -> Measurement:
    fixture = setup.fixture
    locked = log.locked or (fixture.locked if fixture else None)
    if not (log.input or log.output) and log.housing_temp_c is not None:
        return Measurement()
    if len(log.time_s) < 2:
        return Measurement(findings=[_ONE_ROW])
    if len(log.time_s) < _FEWEST_STREAM_ROWS and not (is_slow(log) or _is_dial(setup)):
        return Measurement(findings=[_FEW_ROWS])
    if log.input and log.output and locked != "output":
        if locked is None and not (fixture and fixture.servo):
            return _both_free(log, log.input, log.output, setup)
        loop = _has_torque(log) and not log.input.commanded
        if np.ptp(log.input.angle_rad) > 0 and not (loop or _paired(log, log.output, setup)):
            readout = Readout.of(log.output, "output", setup)
            found = measure_rocked_between_moves(log, log.input, log.output, readout, declared=True)
            return found or Measurement(findings=[_NOT_ROCKED])
    if log.output and locked != "output":
        return _one_free(log, log.output, "output", setup)
    if log.input and locked != "input":
        return _one_free(log, log.input, "input", setup)
    return Measurement(findings=[no_motion("input or the output")])


def _both_free(log: Log, input_shaft: Shaft, output_shaft: Shaft, setup: Setup) -> Measurement:
    shafts = (log, input_shaft, output_shaft)
    if input_shaft.commanded or _only_jumps(input_shaft):
        readout = Readout.of(output_shaft, "output", setup)
        command = replace(input_shaft, commanded=True)
        if rocked := measure_rocked_between_moves(
            log, command, output_shaft, readout, declared=False
        ):
            return rocked
    still = [side for side, shaft in _sides(*shafts[1:]) if np.ptp(shaft.angle_rad) == 0]
    if still:
        side = " or the ".join(still)
        return Measurement(findings=[no_motion(side, other_moved=len(still) == 1)])
    table = table_points(*shafts)
    points = table if table and not table.may_move else step_points(*shafts)
    found = measure_at_rest(*shafts, points, setup) if points else None
    found = found or _turning(*shafts, setup)
    # Rows that leap about look like noise to the turning method.
    leaps = is_slow(log) or _has_code(found, "no_motion")
    if table and table.may_move and found.method is None and leaps:
        settled = measure_at_rest(*shafts, table, setup)
        found = settled if settled and settled.has_figure else found
    if _has_code(found, "no_motion") and _move_together(input_shaft, output_shaft):
        return Measurement(findings=[_LEAPS])
    return replace(found, findings=found.findings + _dead_band(found, *shafts[1:], setup))


def _turning(log: Log, input_shaft: Shaft, output_shaft: Shaft, setup: Setup) -> Measurement:
    if len(log.time_s) < _FEWEST_STREAM_ROWS:
        return Measurement(findings=[_FEW_ROWS])
    found = measure_turning(log, input_shaft, output_shaft, setup)
    ratio = found.ratio.measured
    rests = ratio and positioning_between_moves(log, input_shaft, output_shaft, ratio, setup)
    return merged(found, rests or None)


def _one_free(log: Log, shaft: Shaft, side: Side, setup: Setup) -> Measurement:
    typed = _is_dial(setup)
    if np.ptp(shaft.angle_rad) == 0 and not typed:
        return Measurement(findings=[no_motion(side)])
    if _has_torque(log):
        # Under torque the swing is mostly wind-up: the load figures tell the play from that.
        return Measurement("rocked")
    train = setup.fixture.train if setup.fixture else None
    if side == "input" and train is None:
        return Measurement(findings=[_NO_RATIO])
    scale = float(1 / train.ratio) if train and side == "input" else 1.0
    readout = Readout.of(shaft, side, setup)
    if _paired(log, shaft, setup):
        return measure_pairs(log.time_s, shaft.angle_rad, readout, scale, typed=typed)
    if len(log.time_s) < 4:
        return Measurement(findings=[NO_SWING])
    return measure_rocked(log, shaft, side, readout, scale)


def _only_jumps(shaft: Shaft) -> bool:
    """A command, whatever its column is called: it stands, and then moves within one row."""
    changes = np.flatnonzero(np.diff(shaft.angle_rad[:MOST_ROWS]))
    if len(changes) < 2 or np.median(np.diff(changes)) < _FEWEST_STREAM_ROWS:
        return False
    jumps_rad = np.abs(shaft.angle_rad[changes + 1] - shaft.angle_rad[changes])
    return bool(np.median(jumps_rad) > _LEAST_JUMP_COUNTS * (shaft.count_rad or 0))


def _has_code(found: Measurement, code: str) -> bool:
    return any(finding.code == code for finding in found.findings)


def _move_together(input_shaft: Shaft, output_shaft: Shaft) -> bool:
    angles_rad = (input_shaft.angle_rad, output_shaft.angle_rad)
    many = all(len(np.unique(each[:MOST_POINTS])) > _FEWEST_STREAM_ROWS for each in angles_rad)
    return many and bool(abs(np.corrcoef(*angles_rad)[0, 1]) > _TOGETHER)


def _sides(input_shaft: Shaft, output_shaft: Shaft) -> list[tuple[Side, Shaft]]:
    return [("input", input_shaft), ("output", output_shaft)]


def _has_torque(log: Log) -> bool:
    return log.input_torque_nm is not None or log.output_torque_nm is not None


def _is_dial(setup: Setup) -> bool:
    return any(sensor and sensor.kind == "dial" for sensor in setup.sensors)


def _paired(log: Log, shaft: Shaft, setup: Setup) -> bool:
    return is_paired(log, shaft.angle_rad, typed=_is_dial(setup))


def _dead_band(
    found: Measurement, input_shaft: Shaft, output_shaft: Shaft, setup: Setup
) -> list[Finding]:
    """A loop that is closed on the output sensor drives through the play, and so hides it."""
    ratio = abs(found.ratio.measured or 0)
    if not (input_shaft.commanded and found.backlash and abs(ratio - 1) < _SAME_ANGLE):
        return []
    message = (
        "The input column is a command. If the drive closes its loop on this output sensor, the "
        "figure is the loop's dead band and not the gears' play. To measure the play, hold the "
        "command still and rock the output."
    )
    # A servo gives its goal and its position in the same counts, 2ⁿ to the turn.
    bits = np.log2(2 * np.pi / (input_shaft.count_rad or 1))
    servo = input_shaft.count_rad == output_shaft.count_rad and abs(bits - round(bits)) < 1e-9
    judged = setup.fixture is not None and "backlash_max" in setup.fixture.limits.stated
    return [Finding("dead_band", message, "inconclusive" if servo and judged else None)]
