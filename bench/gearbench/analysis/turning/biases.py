"""Errors in the distance between the flanks that leave no trace in the residual."""

import math

import numpy as np

from gearbench.analysis.robust import spread
from gearbench.analysis.turning.fit import Fit
from gearbench.analysis.turning.terms import LAG
from gearbench.analysis.uncertainty import Component

# An encoder's edges are not quite where they are seen from the other side, however long one looks.
_EDGE_SD_COUNTS = 0.012
_SPEED_NOISE = 0.03  # rounding alone can make a steady speed seem to vary by this share
_SPEED_ERROR = 0.002  # the share by which a speed from differences may be off
_FLIGHT_SDS = 3.0  # set on logs from a physics engine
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
        flight(fit),
        Component(LAG.source, 2 * hidden_lag_rad(fit), LAG.cure),
        Component("slip at reversals", _slip_as_play_rad(fit), "Mend what slips."),
    ]


def flight(fit: Fit, factor: float = 1.0) -> Component:
    """A cell just inside a flank may be in flight or lightly seated, and may be taken wrongly.

    Flight that counts as seated makes the play read low, by a share of the noise. Contact that
    counts as flight makes it read high, by as much as those cells would have moved their flank.
    """
    contact = fit.contact
    low_rad = _FLIGHT_SDS * fit.cell_noise_rad * float(contact.in_gap.mean())
    near, high_rad = fit.near(contact.flank), 0.0
    for flank in (1.0, -1.0):
        if (own := near & (contact.flank == flank)).any():
            high_rad += abs(float(np.mean((fit.residual_rad * contact.in_gap)[own])))
    return Component("an output in flight", factor * max(low_rad, high_rad), _DRAG)


def hidden_lag_rad(fit: Fit) -> float:
    """The error in lag times speed that the covariance misses, since speed is measured too."""
    speeds = np.abs(fit.cells.speed_rad_s[fit.contact.seated])
    speed_rad_s, lag = float(speeds.mean()), abs(fit.value(LAG))
    # Regression dilution: where the speed varies by little more than its noise, lag reads low.
    noise_rad_s = max(spread(np.diff(speeds)) / math.sqrt(2), _SPEED_NOISE * speed_rad_s)
    diluted = (noise_rad_s / max(float(speeds.std()), noise_rad_s)) ** 4
    term = next(term for term in fit.columns if term.source == LAG.source)
    possible = lag if term in fit.admitted else term.sd
    hidden = diluted * math.sqrt(max(possible**2 - fit.sd(LAG) ** 2, 0.0))
    return speed_rad_s * math.hypot(hidden, _SPEED_ERROR * lag)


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
