"""The positions over which the figures are taken."""

import numpy as np

from gearbench.analysis.robust import TURN_RAD
from gearbench.analysis.thresholds import ZONES
from gearbench.analysis.turning.fit import Fit
from gearbench.arrays import Bools, Floats

MOST_POSITIONS = 4000


def travelled_rad(fit: Fit, *directions: float, from_reversal: bool = False) -> Floats:
    """Positions spread evenly over the travel that was run in each of these directions.

    `from_reversal` includes the start of each stroke, which has no cells.
    """
    strokes = np.flatnonzero(np.diff(fit.cells.stroke, prepend=-1))
    lows = np.minimum.reduceat(fit.position_rad, strokes)
    highs = np.maximum.reduceat(fit.position_rad, strokes)
    if from_reversal:
        turns_rad = np.append(fit.position_rad[0], fit.position_rad[strokes[1:] - 1])
        reach_rad = (highs - lows) / 2  # any further, and there was a hole in the log
        turns_rad = np.clip(turns_rad, lows - reach_rad, highs + reach_rad)
        lows, highs = np.minimum(lows, turns_rad), np.maximum(highs, turns_rad)
    count = int(np.clip(2 * fit.span_rad / fit.travel.width_rad, 2, MOST_POSITIONS))
    position_rad = np.linspace(lows.min(), highs.max(), count)
    if fit.span_rad > 2 * TURN_RAD:
        # Over many turns even steps would meet a wave at the same few phases.
        position_rad += np.random.default_rng(0).random(count) * fit.span_rad / count
    for direction in directions:
        chosen = fit.cells.direction[strokes] == direction
        begun = np.searchsorted(np.sort(lows[chosen]), position_rad, "right")
        ended = np.searchsorted(np.sort(highs[chosen]), position_rad, "left")
        position_rad = position_rad[begun > ended]
    return position_rad


def seen_on(fit: Fit, flank: float, position_rad: Floats) -> Bools:
    """Whether the output was seated on this flank within half a zone of each position."""
    return _is_near(fit, fit.contact.seated_on(flank), position_rad)


def seen_on_both(fit: Fit, position_rad: Floats) -> Bools:
    """Where the flanks share no place, the play was seen only at the crossings between them."""
    shared = seen_on(fit, 1.0, position_rad) & seen_on(fit, -1.0, position_rad)
    changes = np.append(np.diff(fit.contact.flank) != 0, False)
    choices = (shared, _is_near(fit, changes, position_rad))
    return next((seen for seen in choices if seen.any()), ~shared)


def _is_near(fit: Fit, cells: Bools, position_rad: Floats) -> Bools:
    own_rad = np.sort(fit.position_rad[cells])
    reach_rad = max(min(fit.span_rad, TURN_RAD) / ZONES / 2, 2 * fit.travel.width_rad)
    below, above = (np.searchsorted(own_rad, position_rad + way * reach_rad) for way in (-1, 1))
    return np.asarray(above > below)
