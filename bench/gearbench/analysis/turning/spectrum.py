"""Amplitude against order, for cells that are unevenly spread over position."""

import numpy as np

from gearbench.analysis.robust import TURN_RAD
from gearbench.analysis.turning.fit import Fit
from gearbench.arrays import Floats

_MOST_GRID_POINTS = 2**17
_OVERSAMPLING = 4
LEAST_CELLS_PER_WAVE = 2.5


def spectrum(fit: Fit, error_rad: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Orders, and the amplitude at each: the root mean square over the two flanks."""
    width_rad, padded_rad = fit.travel.width_rad, _OVERSAMPLING * fit.span_rad
    step_rad = max(width_rad / _OVERSAMPLING, padded_rad / _MOST_GRID_POINTS)
    size = 1 << int(padded_rad / step_rad).bit_length()
    place = np.round((fit.position_rad - fit.position_rad.min()) / step_rad).astype(np.intp)
    order = np.fft.rfftfreq(size, step_rad / TURN_RAD).astype(np.float64)
    power = np.zeros(len(order))
    for on in (fit.contact.flank > 0, fit.contact.flank < 0):
        if weight[on].any():
            sums = np.fft.rfft(np.bincount(place[on], (weight * error_rad)[on], size))
            power += 4 * np.abs(sums) ** 2 / (weight[on].sum() * weight.sum())
    resolved = order < TURN_RAD / max(LEAST_CELLS_PER_WAVE * width_rad, _OVERSAMPLING * step_rad)
    return order[resolved], np.sqrt(power[resolved])
