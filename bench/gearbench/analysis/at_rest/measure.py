"""The figures and findings of settled points."""

import math

import numpy as np

from gearbench.analysis.at_rest.backlash import measure_backlash
from gearbench.analysis.at_rest.error import measure_error
from gearbench.analysis.at_rest.line import FlankFit, fit_flanks
from gearbench.analysis.at_rest.merge import merged
from gearbench.analysis.at_rest.points import Points, dwell_points
from gearbench.analysis.at_rest.positioning import measure_positioning
from gearbench.analysis.at_rest.ratio import USUAL_PLAY_RAD, ratio_budget
from gearbench.analysis.at_rest.readout import Readout
from gearbench.analysis.figures import Curve, Curves, Finding, Measurement, Ratio
from gearbench.analysis.findings import listed, moment
from gearbench.analysis.setup import Setup
from gearbench.analysis.uncertainty import coverage_factor
from gearbench.log.model import Log, Shaft
from gearbench.units import ARCMIN_PER_RAD

_FEWEST_FOR_LAG = 20
_LAG_SHARE = 0.6  # of the scatter's variance

_NOT_FOLLOWED = Finding(
    "short_travel",
    "The output's readings do not follow the input's beyond their own scatter and rounding. Check "
    "that the right columns were read, and move further between readings.",
)
_ONE_SIDE = Finding(
    "no_reversal",
    "No place was reached from both sides with the play taken up, so there is no backlash figure. "
    "Go on past a target by well over the play, come back to it, and read it again.",
)


def measure_at_rest(
    log: Log, input_shaft: Shaft, output_shaft: Shaft, points: Points, setup: Setup
) -> Measurement | None:
    """None where the points turn out to have been read in motion."""
    first, last = _readouts(input_shaft, output_shaft, setup)
    fit = fit_flanks(points, last.count_rad)
    if fit is None:
        return Measurement(findings=[_NOT_FOLLOWED])
    if _lags(fit, points):
        return None
    train = setup.fixture.train if setup.fixture else None
    predicted_rad = (train.backlash_arcmin or 0) / ARCMIN_PER_RAD if train else 0
    budget = ratio_budget(fit, first, last, max(2 * predicted_rad, USUAL_PLAY_RAD))
    ratio = Ratio(measured=1 / fit.slope, u95=budget.u95)
    if not _follows(fit):
        return Measurement(findings=[_NOT_FOLLOWED])
    backlash = measure_backlash(fit, points.time_s, last, commanded=input_shaft.commanded)
    loop_rad = points.output_rad - fit.slope * points.input_rad
    loop_arcmin = (loop_rad - loop_rad[fit.used].mean()) * ARCMIN_PER_RAD
    found = Measurement(
        "at_rest",
        ratio,
        budgets={"ratio": budget},
        findings=([] if backlash else [_ONE_SIDE]) + _outliers(log, points, fit),
        curves=Curves(loop_arcmin_by_deg=Curve(np.degrees(points.output_rad), loop_arcmin)),
    )
    positioning = measure_positioning(points, _nominal(1 / fit.slope, setup), first, last)
    return merged(found, backlash, measure_error(fit, first, last), positioning)


def positioning_between_moves(
    log: Log, input_shaft: Shaft, output_shaft: Shaft, ratio: float, setup: Setup
) -> Measurement | None:
    """For a continuous log that stops at the same targets again and again."""
    points = dwell_points(log, input_shaft, output_shaft)
    readouts = _readouts(input_shaft, output_shaft, setup)
    return measure_positioning(points, _nominal(ratio, setup), *readouts) if points else None


def _readouts(input_shaft: Shaft, output_shaft: Shaft, setup: Setup) -> tuple[Readout, Readout]:
    return Readout.of(input_shaft, "input", setup), Readout.of(output_shaft, "output", setup)


def _nominal(measured: float, setup: Setup) -> float:
    """The ratio that a controller would go by. A wrong direction is another check's to report."""
    train = setup.fixture.train if setup.fixture else None
    return math.copysign(train.ratio, measured) if train else measured


def _follows(fit: FlankFit) -> bool:
    """Whether the slope is well clear of zero."""
    if fit.dof < 1:
        return True
    sd = np.linalg.norm(fit.residual_rad) / fit.dof**0.5 * np.linalg.norm(fit.slope_weights)
    return bool(abs(fit.slope) > 2 * coverage_factor(fit.dof) * sd)


def _lags(fit: FlankFit, points: Points) -> bool:
    """Nothing at rest has lag: an error that grows with the step from the row before."""
    if len(fit.used) < _FEWEST_FOR_LAG:
        return False
    step_rad = np.diff(points.input_rad, prepend=points.input_rad[0])[fit.used]
    own_rad = step_rad - fit.columns @ (fit.weights @ step_rad)
    if np.std(own_rad) < 0.01 * np.std(step_rad) or np.std(fit.residual_rad) < 1e-9:
        return False
    return bool(np.corrcoef(own_rad, fit.residual_rad)[0, 1] ** 2 > _LAG_SHARE)


def _outliers(log: Log, points: Points, fit: FlankFit) -> list[Finding]:
    if len(fit.outliers) == 0:
        return []
    places = listed([moment(log, time_s) for time_s in points.time_s[fit.outliers]], "rows")
    message = (
        f"Readings far from all the others were left out of the ratio and the backlash: {places}. "
        "Check them for a typing error, a knock or a move that had not finished."
    )
    return [Finding("stray_readings", message)]
