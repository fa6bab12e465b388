"""What a solution leaves unexplained: its residual, and the measures of its noise."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gearbench.analysis.robust import mad_sd, running_mean, white_sd
from gearbench.analysis.thresholds import (
    CLEAR_SDS,
    FEW,
    LEAST_EVENT_RAD,
    LEAST_NOISE_RAD,
    LIKELY_SDS,
    MOST,
    NEIGHBOURS,
)
from gearbench.analysis.turning.regression import NormalEquations
from gearbench.analysis.turning.solution import Solution
from gearbench.analysis.turning.terms import FLAT, HALF_PLAY
from gearbench.analysis.turning.usual import MESH_ERROR_RAD
from gearbench.analysis.turning.waves import FINE_ORDER
from gearbench.arrays import Bools, Floats

MODEL_ERROR = 0.002  # of the error modelled: what the model may miss even in ideal numbers
LEAST_SEPARATION_SDS = 4.0  # Ashman's D: noise that is cut in two gives 2.7


@dataclass(frozen=True)
class Fit(Solution):
    def residual_on(self, flank: Floats | float) -> Floats:
        return self.cells.error_rad - self.middle_rad - flank * self.half_gap_rad

    @cached_property
    def residual_rad(self) -> Floats:
        return self.residual_on(self.contact.flank)

    @cached_property
    def outward_rad(self) -> Floats:
        """The residual, positive away from the gap."""
        return np.asarray(self.residual_rad * self.contact.flank * np.sign(self.half_gap_rad))

    def narrower_than(self, share: float) -> Bools:
        """The cells at which the play is surely less than this share of the widest."""
        sense = np.sign(self.half_play_rad)
        half_rad, distortion_rad = np.full(len(self.cells), sense * self.value(HALF_PLAY)), 0.0
        for wave in self.waves:
            if wave.order < FINE_ORDER:
                differing = np.array(wave.at(self.position_rad, sense)[2:])
                half_rad += self.phasors(wave)[2:] @ differing
                distortion_rad += self.amplitudes(wave)[0] * wave.moved_on(self.half_play_rad)
        widest_rad = np.quantile(half_rad, MOST)
        is_narrow = half_rad + distortion_rad < share * widest_rad
        return np.asarray(is_narrow & (widest_rad > self.scatter_rad))

    @cached_property
    def gap_closes(self) -> bool:
        """Whether the play all but vanishes over a part of the travel, as no sound mesh's does."""
        return bool(self.narrower_than(0.2).mean() > FEW)

    @property
    def has_two_clear_flanks(self) -> bool:
        return self.play_rad > LEAST_SEPARATION_SDS * self.cell_noise_rad

    @cached_property
    def cell_noise_rad(self) -> float:
        """The standard deviation of a cell of unit weight that is not in the gap."""
        scaled_rad = (self.residual_rad * np.sqrt(self.cells.weight))[~self.contact.in_gap]
        return max(mad_sd(scaled_rad), self.least_noise_rad)

    def outward_sds(self, outward: Floats) -> Floats:
        """For each cell, the standard deviation of a residual that is positive away from the gap.

        Only the positive values count, since the others may be flight. Ringing grows with speed,
        and a flank that was seldom seen is modelled less well, so each of these gets its own.
        """
        groups, usable = self.cells.is_fast + 2 * (self.contact.flank > 0), outward > 0
        sds = np.array([mad_sd(outward[usable & (groups == n)]) for n in range(groups.max() + 1)])
        return np.asarray(np.maximum(sds, mad_sd(outward[usable]))[groups])

    @cached_property
    def cell_sds_rad(self) -> Floats:
        """Each cell's standard deviation about its flank."""
        root_weight = np.sqrt(self.cells.weight)
        if not self.contact.on_both_flanks:
            return np.asarray(self.cell_noise_rad / root_weight)
        sds_rad = self.outward_sds(self.outward_rad * root_weight)
        return np.asarray(np.maximum(sds_rad, self.least_noise_rad) / root_weight)

    def detrended(self, cause: Floats) -> "Fit":
        """This fit, less the part of its residual that is proportional to one more cause."""
        design = np.array([np.ones(len(cause)), self.contact.flank, cause])
        equations = NormalEquations.of(design, self.residual_rad, self.weight)
        coefficients, _ = equations.solve(np.full(len(design), FLAT), LEAST_NOISE_RAD)
        return replace(self, middle_rad=self.middle_rad + coefficients @ design)

    @cached_property
    def ringing_rad(self) -> float:
        """The standard deviation of the output about its flank, beyond its sensors' noise."""
        # Lag that the model lacks is no ringing.
        left_rad = self.detrended(self.cells.speed_rad_s).residual_rad[self.contact.seated]
        white_rad = max(self.travel.rounding_rad, white_sd(left_rad))
        left = float(left_rad.var()) - white_rad**2
        # A tooth's own shape is the same on both flanks. Ringing trails it, and so differs.
        return math.sqrt(self.fine_play_rad**2 / 2 + max(left, 0.0))

    def may_be_hopping(self, lag: float) -> bool:
        """Whether an output that rings or lifts off its flank at speed could pass for this lag.

        One that rides the crests of the teeth shows no ringing, and can only narrow the play.
        """
        narrows = lag * self.half_play_rad < 0
        explained_rad = max(LIKELY_SDS * MESH_ERROR_RAD * narrows, CLEAR_SDS * self.ringing_rad)
        return abs(lag) * self.cells.top_speed_rad_s < explained_rad

    @cached_property
    def model_error_rad(self) -> float:
        swing_rad = float(
            np.ptp(self.middle_rad - self.stepped_rad(self.cells.time_s) - self.tilt_rad)
        )
        return max(MODEL_ERROR * (swing_rad + self.play_rad), LEAST_NOISE_RAD)

    @property
    def least_noise_rad(self) -> float:
        return max(self.travel.rounding_rad / 2, self.model_error_rad)

    @cached_property
    def scatter_rad(self) -> float:
        """How far the mean of a few neighbouring cells usually is from the model."""
        on_flanks_rad = self.residual_rad[~self.contact.in_gap]
        return max(
            mad_sd(running_mean(on_flanks_rad, NEIGHBOURS)),
            self.travel.rounding_rad / 5,
        )

    @cached_property
    def least_event_rad(self) -> float:
        """A step or a bump below this cannot be told from noise and rounding."""
        rounding_rad = self.travel.count_rad + LIKELY_SDS * self.travel.undithered_rad
        return max(rounding_rad, CLEAR_SDS * self.scatter_rad, LEAST_EVENT_RAD)
