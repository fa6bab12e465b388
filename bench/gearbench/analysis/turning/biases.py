"""Errors in the distance between the flanks that leave no trace in the residual."""

import math

import numpy as np

from gearbench.analysis.robust import TINY, runs, white_sd
from gearbench.analysis.thresholds import CLEAR_SDS, FEW, MOST, ZONES
from gearbench.analysis.turning.fit import MODEL_ERROR, Fit
from gearbench.analysis.turning.terms import LAG
from gearbench.analysis.turning.usual import MESH_ERROR_RAD, WIND_UP_CHANGE_RAD
from gearbench.analysis.uncertainty import Component
from gearbench.arrays import Bools, Floats

# An encoder's edges are not quite where they are seen from the other side, however long one looks.
_EDGE_SD_COUNTS = 0.012
_SPEED_NOISE = 0.03  # rounding alone can make a steady speed seem to vary by this share
_RINGING_SHARE = 0.25  # set on logs from a physics engine
BALANCE = "Balance the output or add drag, so that it rests on both flanks everywhere."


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
    # A flank can push but not pull, so an output that rings on it is not centred on it. Where the
    # ringing is as large as the play, it may rattle about the middle of a wider gap.
    off_centre = float(np.clip(2 * fit.ringing_rad / (fit.play_rad + TINY), _RINGING_SHARE, 2))
    return [
        Component("wind-up under drag", WIND_UP_CHANGE_RAD, "Keep the drag light."),
        _flight(fit),
        Component("ringing", off_centre * fit.ringing_rad, "Run more slowly."),
    ]


def lone_swing(fit: Fit, at_bumps: Bools) -> Component:
    """Where no two flanks stand out, one far swing may be the only crossing of a far wider gap."""
    size_rad = 0.0
    if not fit.has_two_clear_flanks:
        far = (np.abs(fit.residual_rad) > 2 * CLEAR_SDS * fit.cell_noise_rad) & ~at_bumps
        swings = (fit.residual_rad[a:b] for a, b in runs(far) if b - a > 1)
        size_rad = max((float(np.abs(np.median(each))) for each in swings), default=0.0)
    return Component.within("a swing that may have crossed the gap", size_rad, BALANCE)


def closed_gap(fit: Fit, gap_rad: Floats) -> Component:
    """Where the gap seems to close, a weight may hold one flank, and hide as much as elsewhere."""
    hidden_rad = float(np.quantile(gap_rad, MOST) - gap_rad.mean()) * fit.gap_closes
    return Component.within("places where the gap seems to close", hidden_rad, BALANCE)


def hidden_by_hops_rad(fit: Fit) -> float:
    """The play that an output does not show when it hops all along its travel.

    Under a weight it hops only near the crossings, and the firmly seated cells show the flanks.
    """
    return _hop_height_rad(fit) * (fit.overlap > MOST)


def _hop_height_rad(fit: Fit) -> float:
    """Of the hops too low to be seen, on both flanks. They clear the teeth's crests at least."""
    height_rad = math.hypot(min(MESH_ERROR_RAD, FEW * fit.play_rad), 2 * fit.scatter_rad)
    return height_rad * min(fit.contact.hopping / FEW, 1.0) ** 2


def _flight(fit: Fit) -> Component:
    """A cell just inside a flank may be in flight or lightly seated, and may be taken wrongly."""
    contact = fit.contact
    # Flight that counts as seated makes the play read low, by a share of what cannot be told
    # from the flank. Where the flanks seldom share a place, the play rests on just those cells.
    unclear_rad = max(fit.cell_noise_rad, FEW * abs(fit.half_play_rad))
    low_rad = unclear_rad * math.sqrt(contact.in_gap.mean() / max(fit.overlap, FEW))
    # Contact that counts as flight makes it read high, by up to what those cells would move it.
    near = -fit.outward_rad < np.abs(fit.half_gap_rad) / 2
    left_out_rad = np.minimum(fit.outward_rad, fit.cell_noise_rad) * ~contact.seated
    sides = (near & (contact.flank == flank) for flank in (1.0, -1.0))
    high_rad = sum(abs(float(left_out_rad[side].mean())) for side in sides if side.any())
    high_rad /= math.sqrt(3)  # a rectangular distribution
    # At speed it may lift off or ring throughout, and so show another play than when slow.
    parts = [contact.seated & (fit.cells.is_fast == fast) for fast in (False, True)]
    slow_rad, fast_rad = (fit.outward_rad[part].sum() / max(part.sum(), 1) for part in parts)
    by_speed_rad = 0.0 if fit.cells.at_one_speed else 2 * abs(float(slow_rad - fast_rad))
    sd_rad = max(low_rad, _hop_height_rad(fit), high_rad, by_speed_rad)
    cure = "Put a light drag on the driven shaft, and reverse gently."
    return Component("an output that leaves its flank", sd_rad, cure)


def hidden_lag_rad(fit: Fit) -> float:
    """The error in lag times speed that the covariance misses, since speed is measured too."""
    speeds = np.abs(fit.cells.speed_rad_s[fit.contact.seated])
    speed_rad_s, lag = float(speeds.mean()), abs(fit.value(LAG))
    # Regression dilution: where the speed varies by little more than its noise, lag reads low.
    noise_rad_s = max(white_sd(speeds), _SPEED_NOISE * speed_rad_s)
    diluted = (noise_rad_s / max(float(speeds.std()), noise_rad_s)) ** 4
    term = next(term for term in fit.columns if term.source == LAG.source)
    possible = lag if term in fit.admitted else term.sd
    hidden = diluted * math.sqrt(max(possible**2 - fit.sd(LAG) ** 2, 0.0))
    # A late input narrows the play at speed. So does an output that hops, or, where only the ramps
    # give another speed, a load that is heavier in them.
    narrows = fit.value(LAG) * fit.half_play_rad < 0
    is_doubtful = narrows and fit.may_be_hopping(fit.value(LAG))
    is_doubtful |= fit.cells.at_one_speed and (narrows or not term.sd)
    other_rad = lag * speed_rad_s / 2 * is_doubtful
    return math.hypot(speed_rad_s * hidden, speed_rad_s * MODEL_ERROR * lag, other_rad)


def _slip_as_play_rad(fit: Fit) -> float:
    """Slip at every other reversal reads the same as slip at all of them and a different play."""
    flank, changes = fit.contact.flank, fit.contact.changes
    near = len(flank) // (ZONES * (changes + 1)) + 1
    sizes_rad = [
        abs(fit.value(step))
        for step in fit.slips
        if np.ptp(flank.take([step.start - near, step.stop + near], mode="clip"))
    ]
    often = len(sizes_rad) >= max(changes // 2, 1)
    return float(np.median(sizes_rad)) / 2 if often else 0.0
