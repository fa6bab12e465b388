"""A LinuxCNC compensation table, for `COMP_FILE_TYPE = 0`.

Each line is `nominal forward reverse`: where the output really stands, in degrees, when it is sent
to the nominal position from below and from above. LinuxCNC stops reading at the first line that is
not three numbers, so the file can have no comment.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_lsq_spline

from gearbench.analysis.figures import Curves
from gearbench.arrays import Floats
from gearbench.export.model import Export, refusal, refuse_doubtful
from gearbench.report.numbers import plain, rounded
from gearbench.units import ARCMIN_PER_DEG
from gearbench.verdict.curve_tables import values_at
from gearbench.verdict.result import Result

_WHAT = "a LinuxCNC table"
_MOST_LINES = 256  # LinuxCNC's limit
_POINTS_PER_LINE = 16
_MOST_UNSEEN = 0.1  # of the travel: a shorter gap in a curve is bridged
# Refuse where the sensors' error may be this many times the gears': the table would add error.
_MOST_SENSOR_TO_GEARS = 2


class _Deviations(NamedTuple):
    """The output less its nominal position, in each direction."""

    position_deg: Floats
    arcmin: Floats  # two columns: forward and reverse


def compensation_table(result: Result) -> Export:
    # A table takes one zero and one ratio.
    refuse_doubtful(result, _WHAT, also={"rezeroed", "varying_ratio"})
    measured = _at_targets(result.curves) or _while_turning(result)
    _refuse_sensor_error(result)
    table = _fitted(measured) if len(measured.position_deg) > _MOST_LINES else measured
    actual_deg = table.position_deg[:, None] + table.arcmin / ARCMIN_PER_DEG
    rows = np.column_stack([table.position_deg, actual_deg])
    text = "".join(" ".join(f"{value:z.6f}" for value in row) + "\n" for row in rows)
    return Export(text, tuple(_notes(result, measured, table)))


def _at_targets(curves: Curves) -> _Deviations | None:
    up, down = curves.up_deviation_arcmin_by_deg, curves.down_deviation_arcmin_by_deg
    if up is None or down is None:
        return None
    position_deg = np.unique(up.x)
    arcmin = np.column_stack([values_at(curve, position_deg) for curve in (up, down)])
    known = np.isfinite(arcmin).all(axis=1)
    if known.sum() < 2:
        raise refusal(_WHAT, "It takes at least two targets that were reached from both sides.")
    return _Deviations(position_deg[known], arcmin[known] - arcmin[known].mean())


def _while_turning(result: Result) -> _Deviations:
    curves = result.curves
    play = curves.backlash_arcmin_by_deg
    forward, reverse = curves.forward_error_arcmin_by_deg, curves.reverse_error_arcmin_by_deg
    if play is None or forward is None or reverse is None:
        raise refusal(
            _WHAT,
            "That takes the output's error against position in both directions. "
            "Turn the input through the axis's travel, and back.",
        )
    position_deg = np.unique(play.x)
    columns = np.column_stack([values_at(c, position_deg) for c in (forward, reverse, play)])
    known = np.isfinite(columns).all(axis=1)
    if known.sum() < max(2, (1 - _MOST_UNSEEN) * len(columns)):
        raise refusal(
            _WHAT,
            f"Both flanks were seen over only {known.mean():.0%} of the travel. Where a load "
            "chooses the flank, a correction by direction is wrong. Balance the axis.",
        )
    position_deg, errors, gaps = position_deg[known], columns[known, :2], columns[known, 2]
    # Each error curve is about its own mean. The output trails its input by half the play.
    arcmin = errors - errors.mean(axis=0) + np.array([-0.5, 0.5]) * gaps.mean()
    ratio = result.ratio
    if ratio.predicted and ratio.measured:  # the controller will be scaled by the predicted ratio
        slope = (1 - ratio.measured / ratio.predicted) * ARCMIN_PER_DEG
        arcmin += slope * (position_deg - position_deg.mean())[:, None]
    return _Deviations(position_deg, arcmin)


def _refuse_sensor_error(result: Result) -> None:
    error, fixture = result.transmission_error, result.inputs and result.inputs.fixture
    if error is None or result.backlash is None or not (fixture and fixture.output):
        return  # an unnamed sensor has no stated accuracy, so the notes only warn of it
    gears_arcmin = result.backlash.mean_arcmin + error.peak_to_peak_arcmin - error.sensor_arcmin
    if error.sensor_arcmin > _MOST_SENSOR_TO_GEARS * gears_arcmin:
        raise refusal(
            _WHAT,
            f"Up to {plain(error.sensor_arcmin, 2)}′ of the error may be the sensors' own, and the "
            "table would put that into the axis. Use a better output sensor, or state its "
            "`accuracy` in the fixture if it is better than that.",
        )


def _fitted(measured: _Deviations) -> _Deviations:
    """A linear spline by least squares. Picking points would alias the teeth into slow waves."""
    ends = measured.position_deg[[0, -1]]
    knots = np.linspace(ends[0], ends[1], _MOST_LINES)
    dense_deg = np.linspace(ends[0], ends[1], _MOST_LINES * _POINTS_PER_LINE)
    spline = make_lsq_spline(
        dense_deg, _at(measured, dense_deg), np.r_[ends[0], knots, ends[1]], k=1
    )
    return _Deviations(knots, spline(knots))


def _at(deviations: _Deviations, position_deg: Floats) -> Floats:
    columns = (np.interp(position_deg, deviations.position_deg, y) for y in deviations.arcmin.T)
    return np.column_stack(list(columns))


def _notes(result: Result, measured: _Deviations, table: _Deviations) -> Iterator[str]:
    low, high = (plain(end) for end in table.position_deg[[0, -1]])
    yield (
        f"The table covers {low}° to {high}° of the output. In the joint's INI section, name it "
        "as COMP_FILE and set COMP_FILE_TYPE = 0. It replaces BACKLASH. Add no comment to it."
    )
    start = ""
    if result.inputs and (output := result.inputs.log.output):
        start = f" The log begins at {plain(round(math.degrees(output.angle_rad[0]), 3), 7)}°."
    yield (
        "It is valid only from the same zero and in the same sense: home the joint so that it "
        f"reads what the output sensor read in this run.{start} Measure again after the gears "
        "have been out of mesh."
    )
    ratio = result.ratio
    if ratio.predicted_exact:
        yield f"Scale the joint by the predicted ratio, {ratio.predicted_exact}."
    elif ratio.measured:
        yield f"Scale the joint by the measured ratio, {rounded(ratio.measured, ratio.u95)}."
    left_arcmin = np.ptp(measured.arcmin - _at(table, measured.position_deg))
    too_fine = f", of which {plain(left_arcmin, 2)}′ is too fine for {_MOST_LINES} lines"
    yield f"The error spans {plain(np.ptp(measured.arcmin), 3)}′{too_fine if left_arcmin else ''}."
    if (error := result.transmission_error) and error.sensor_arcmin:
        yield (
            f"Up to {plain(error.sensor_arcmin, 2)}′ of it may be the sensors' own error, which "
            "the table would put into the axis."
        )
