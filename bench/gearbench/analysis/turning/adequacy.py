"""Checks the model before its figures are trusted: what does it leave unexplained?"""

import math
from dataclasses import dataclass

import numpy as np

from gearbench.analysis.robust import group_quantile, mad_sd, running_mean, runs
from gearbench.analysis.turning.bumps import Bumps
from gearbench.analysis.turning.fit import LEAST_NOISE_RAD, NEIGHBOURS, Fit
from gearbench.analysis.turning.flanks import LONGEST_FLIGHT_S, OUTLIER_SDS
from gearbench.analysis.turning.search import Hypothesis
from gearbench.analysis.uncertainty import Component

_ZONES = 16
# Structure matters from this share of the play or of the error's swing. The real joints that we
# have read well leave up to 0.1.
_MATERIAL = 0.15
_LONGEST_TAKE_UP_PLAYS = 10
_MOST_BEYOND = 0.03  # of the cells, in one stretch
_MOST_STRAYS = 0.08  # the share of cells that are neither on a flank nor in the gap


@dataclass(frozen=True)
class Adequacy:
    converged: bool
    structure_rad: float  # the part of the residual that is not noise, as a standard deviation
    apart_rad: float  # how far apart strokes are that pass one place on the same flank
    is_structured: bool
    disagrees: bool  # strokes are further apart than half the play
    slips: bool

    @property
    def is_poor(self) -> bool:
        return self.is_structured or self.disagrees or not self.converged

    def misfit(self, factor: float = 1.0) -> Component:
        """What a poor fit or slip adds to the budget of a difference between two places."""
        sd_rad = math.hypot(self.structure_rad, self.apart_rad / 2) * (self.is_poor or self.slips)
        cure = "Look at the plot of the loop, and check the couplings and the sensors' mounting."
        return Component("error that the model does not explain", factor * sd_rad, cure)


def check_fit(hypothesis: Hypothesis, bumps: Bumps) -> Adequacy:
    fit = hypothesis.fit
    at_bumps = bumps.covers(fit.position_rad)
    judged = ~fit.contact.in_gap & ~at_bumps
    residual_rad = fit.residual_rad[judged if judged.sum() > 2 else fit.contact.seated]
    white_rad = mad_sd(np.diff(residual_rad)) / math.sqrt(2)
    nearby_rad = running_mean(residual_rad, NEIGHBOURS)
    smooth_rad = float(np.quantile(np.abs(nearby_rad), 0.9)) / 1.645
    structure_rad = math.sqrt(max(smooth_rad**2 - white_rad**2 / (2 * NEIGHBOURS + 1), 0.0))
    half_play_rad, count_rad = abs(fit.half_play_rad), fit.travel.count_rad
    waves_rad = fit.wave_rows(fit.position_rad[::8], 0.0) @ fit.coefficients
    scale_rad = max(2 * half_play_rad, float(np.ptp(waves_rad)))
    far = np.abs(fit.residual_rad) > OUTLIER_SDS * fit.cell_noise_rad
    strays = float(np.mean(judged & far))
    is_structured = structure_rad > max(_MATERIAL * scale_rad, count_rad / 2, 20 * LEAST_NOISE_RAD)
    is_structured |= strays > _MOST_STRAYS and structure_rad > count_rad / 2
    # An output can fly into its gap, but nothing sound takes it beyond a flank for long.
    beyond = far & (fit.residual_rad * fit.contact.flank * fit.half_play_rad > 0)
    longest = max((stop - start for start, stop in runs(judged & beyond)), default=0)
    is_structured |= _hovers(fit) > 2 * _MOST_STRAYS
    apart_rad = _apart_rad(fit)
    noise_rad = 2 * count_rad + 10 * white_rad + 20 * LEAST_NOISE_RAD
    return Adequacy(
        hypothesis.converged,
        structure_rad,
        apart_rad,
        is_structured,
        disagrees=apart_rad > half_play_rad + noise_rad
        or (fit.has_two_clear_flanks and longest > _MOST_BEYOND * len(far)),
        slips=hypothesis.slips > 0,
    )


def _hovers(fit: Fit) -> float:
    """The share of cells that stay in the gap for longer than an output can."""
    cells, count = fit.cells, 0
    for start, stop in runs(fit.contact.in_gap):
        travel_rad = cells.path_rad[stop - 1] - cells.path_rad[start]
        flight_rad = LONGEST_FLIGHT_S * np.abs(cells.speed_rad_s[start:stop]).mean()
        if travel_rad > max(flight_rad, _LONGEST_TAKE_UP_PLAYS * 2 * abs(fit.half_play_rad)):
            count += stop - start
    return count / len(cells)


def _apart_rad(fit: Fit) -> float:
    place = (fit.position_rad - fit.position_rad.min()) / fit.span_rad
    zone = 2 * (place * _ZONES).astype(np.intp) + (fit.contact.flank > 0)
    passes, each = np.unique(fit.cells.stroke * 2 * _ZONES + zone, return_inverse=True)
    levels_rad = group_quantile(each, fit.residual_rad * ~fit.contact.in_gap, len(passes))
    low_rad, high_rad = (
        group_quantile(passes % (2 * _ZONES), levels_rad, 2 * _ZONES, q) for q in (0.02, 0.98)
    )
    return float(np.quantile(high_rad - low_rad, 0.75))
