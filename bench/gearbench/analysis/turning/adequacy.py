"""Checks the model before its figures are trusted: what does it leave unexplained?"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from gearbench.analysis.robust import group_quantile, running_mean, runs, white_sd
from gearbench.analysis.thresholds import (
    CLEAR_SDS,
    FEW,
    LEAST_EVENT_RAD,
    MISFIT,
    MOST,
    NEIGHBOURS,
    RARE,
    ZONES,
)
from gearbench.analysis.turning.bumps import Bumps
from gearbench.analysis.turning.fit import Fit
from gearbench.analysis.turning.search import Hypothesis
from gearbench.analysis.uncertainty import Component


@dataclass(frozen=True)
class Adequacy:
    converged: bool
    structure_rad: float  # the part of the residual that is not noise, as a standard deviation
    apart_rad: float  # how far apart strokes are that pass one place on the same flank
    is_structured: bool
    disagrees: bool  # strokes are further apart than half the play
    overshoots: bool  # the output stays beyond a flank for a while
    slips: bool

    @property
    def is_poor(self) -> bool:
        return self.is_structured or self.disagrees or self.overshoots or not self.converged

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
    white_rad = white_sd(residual_rad)
    nearby_rad = running_mean(residual_rad, NEIGHBOURS)
    smooth_rad = float(np.quantile(np.abs(nearby_rad), MOST) / ndtri((1 + MOST) / 2))
    structure_rad = math.sqrt(max(smooth_rad**2 - white_rad**2 / (2 * NEIGHBOURS + 1), 0.0))
    half_play_rad, count_rad = abs(fit.half_play_rad), fit.travel.count_rad
    waves_rad = fit.wave_rows(fit.position_rad, 0.0) @ fit.coefficients
    scale_rad = max(fit.play_rad, float(np.ptp(waves_rad)))
    far = np.abs(fit.residual_rad) > CLEAR_SDS * fit.cell_noise_rad
    strays = float(np.mean(judged & far))
    is_structured = structure_rad > max(MISFIT * scale_rad, count_rad / 2, LEAST_EVENT_RAD)
    is_structured |= strays > FEW and structure_rad > count_rad / 2
    # An output can fly into its gap, but nothing sound takes it beyond a flank for half a zone.
    longest = max((b - a for a, b in runs(judged & far & (fit.outward_rad > 0))), default=0)
    apart_rad = _apart_rad(fit)
    noise_rad = 2 * (count_rad + CLEAR_SDS * white_rad) + LEAST_EVENT_RAD
    return Adequacy(
        hypothesis.converged,
        structure_rad,
        apart_rad,
        is_structured,
        disagrees=apart_rad > half_play_rad + noise_rad,
        overshoots=fit.has_two_clear_flanks and 2 * longest > len(far) / ZONES,
        slips=hypothesis.slips > 0,
    )


def _apart_rad(fit: Fit) -> float:
    """How far apart the strokes that pass one zone on one flank usually are."""
    zone = fit.flank_zones(fit.contact.flank)
    passes, each = np.unique(fit.cells.stroke * 2 * ZONES + zone, return_inverse=True)
    levels_rad = group_quantile(each, fit.residual_rad * ~fit.contact.in_gap, len(passes))
    low_rad, high_rad = (
        group_quantile(passes % (2 * ZONES), levels_rad, 2 * ZONES, q) for q in (RARE, 1 - RARE)
    )
    return float(np.quantile(high_rad - low_rad, 0.75))
