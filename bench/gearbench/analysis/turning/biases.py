"""Errors in the distance between the flanks that leave no trace in the residual."""

import math

import numpy as np

from gearbench.analysis.robust import mad_sd, runs
from gearbench.analysis.turning.fit import Fit
from gearbench.analysis.turning.flanks import OUTLIER_SDS
from gearbench.analysis.turning.terms import LAG
from gearbench.analysis.uncertainty import Component
from gearbench.arrays import Bools
from gearbench.units import ARCMIN_PER_RAD

# An encoder's edges are not quite where they are seen from the other side, however long one looks.
_EDGE_SD_COUNTS = 0.012
_SPEED_NOISE = 0.03  # rounding alone can make a steady speed seem to vary by this share
_SPEED_ERROR = 0.002  # the share by which a speed from differences may be off
_FLIGHT_SDS = 1.3  # set on logs from a physics engine
_RINGING_SHARE = 0.25  # the same
_USUAL_WIND_UP_RAD = 1 / ARCMIN_PER_RAD  # of the figure, in a stiff train
_DRAG_CHANGE = 0.03  # with speed and along the travel
_LEAST_SWING_CELLS = 3  # fewer may be garbled rows
_CREST_RAD = 1.7 / ARCMIN_PER_RAD  # a mesh error of 1′, on each flank, reads as about this
MUCH_FLIGHT = 0.15  # of the cells
_DRAG = "Put a light drag on the driven shaft, and reverse gently."


def gap_biases(fit: Fit) -> list[Component]:
    travel = fit.travel
    finer = "Use an output sensor with more counts."
    return [
        Component("the size of a count", _EDGE_SD_COUNTS * travel.count_rad, finer),
        Component(
            "rows in step with the counts",
            math.sqrt(2) * travel.undithered_rad,
            "Run at a slightly different speed.",
        ),
        *seating_biases(fit),
        Component(LAG.source, 2 * hidden_lag_rad(fit), LAG.cure),
        Component("slip at reversals", _slip_as_play_rad(fit), "Mend what slips."),
    ]


def seating_biases(fit: Fit) -> list[Component]:
    """The ways in which the output is not quite where its flank is."""
    wind_up_rad = min(2 * abs(fit.half_play_rad), _USUAL_WIND_UP_RAD)
    return [
        Component("wind-up under drag", _DRAG_CHANGE * wind_up_rad, "Keep the drag light."),
        _flight(fit),
        # A flank can push but not pull, so an output that rings on it is not centred on it.
        Component("ringing", _RINGING_SHARE * fit.ringing_rad, "Run more slowly."),
    ]


def lone_swing(fit: Fit, at_bumps: Bools) -> Component:
    """Where no two flanks stand out, one far swing may be the only crossing of a far wider gap."""
    size_rad = 0.0
    if not fit.has_two_clear_flanks:
        far = (np.abs(fit.residual_rad) > 2 * OUTLIER_SDS * fit.cell_noise_rad) & ~at_bumps
        swings = (fit.residual_rad[a:b] for a, b in runs(far) if b - a >= _LEAST_SWING_CELLS)
        size_rad = max((float(np.abs(np.median(each))) for each in swings), default=0.0)
    cure = "Balance the output, so that it rests on both flanks."
    return Component.within("a swing that may have crossed the gap", size_rad, cure)


def _flight(fit: Fit) -> Component:
    """A cell just inside a flank may be in flight or lightly seated, and may be taken wrongly.

    Flight that counts as seated makes the play read low, by a share of the noise. Contact that
    counts as flight makes it read high, by as much as those cells would have moved their flank.
    """
    contact = fit.contact
    low_rad = _FLIGHT_SDS * (fit.cell_noise_rad + fit.bouncing_rad) * contact.in_gap.mean() ** 0.5
    # Where the flanks seldom share a place, the play rests on the cells beside the crossings.
    low_rad /= math.sqrt(max(fit.overlap, 0.1))
    # With so little load, it may also ride from crest to crest of the teeth, and never show them.
    crest_rad = min(_CREST_RAD, abs(fit.half_play_rad) / 4)
    low_rad = max(low_rad, crest_rad * min(float(contact.in_gap.mean()) / MUCH_FLIGHT, 1.0))
    near, high_rad = fit.near(contact.flank), 0.0
    inward = fit.residual_rad * contact.flank * fit.half_play_rad < 0
    is_bump = ~inward & (np.abs(fit.residual_rad) > 2 * fit.cell_noise_rad)
    left_out_rad = fit.residual_rad * (~contact.seated & ~is_bump)
    for flank in (1.0, -1.0):
        if (own := near & (contact.flank == flank)).any():
            high_rad += abs(float(np.mean(left_out_rad[own])))
    return Component("an output that leaves its flank", max(low_rad, high_rad), _DRAG)


def hidden_lag_rad(fit: Fit) -> float:
    """The error in lag times speed that the covariance misses, since speed is measured too."""
    speeds = np.abs(fit.cells.speed_rad_s[fit.contact.seated])
    speed_rad_s, lag = float(speeds.mean()), abs(fit.value(LAG))
    # Regression dilution: where the speed varies by little more than its noise, lag reads low.
    noise_rad_s = max(mad_sd(np.diff(speeds)) / math.sqrt(2), _SPEED_NOISE * speed_rad_s)
    diluted = (noise_rad_s / max(float(speeds.std()), noise_rad_s)) ** 4
    term = next(term for term in fit.columns if term.source == LAG.source)
    possible = lag if term in fit.admitted else term.sd
    hidden = diluted * math.sqrt(max(possible**2 - fit.sd(LAG) ** 2, 0.0))
    # A late input narrows the play at speed. So does an output that hops, or, where only the ramps
    # give another speed, a load that is heavier in them.
    narrows = fit.value(LAG) * fit.half_play_rad < 0
    is_doubtful = fit.may_be_hopping(lag) or fit.cells.at_one_speed
    other_rad = lag * speed_rad_s / 2 * (narrows and is_doubtful)
    return math.hypot(speed_rad_s * hidden, speed_rad_s * _SPEED_ERROR * lag, other_rad)


def _slip_as_play_rad(fit: Fit) -> float:
    """Slip at every other reversal reads the same as slip at all of them and a different play."""
    stroke, reversals = fit.cells.stroke, fit.cells.reversals
    near = len(stroke) // (16 * (reversals + 1)) + 1
    sizes_rad = [
        abs(fit.value(step))
        for step in fit.steps
        if not step.spliced and np.ptp(stroke[max(step.start - near, 0) : step.stop + near])
    ]
    often = len(sizes_rad) >= max(reversals // 2, 1)
    return float(np.median(sizes_rad)) / 2 if often else 0.0
