"""One solution of the model, for a given idea of which flank each cell is on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gearbench.analysis.prepare.cells import SPEED_GROUPS, Cells, Travel
from gearbench.analysis.robust import TURN_RAD, mad_sd, running_mean
from gearbench.analysis.turning.regression import NOISE_DOF
from gearbench.analysis.turning.terms import HALF_PLAY, SLOPE, Step, Term
from gearbench.analysis.turning.waves import FINE_ORDER, Wave
from gearbench.analysis.uncertainty import Component
from gearbench.arrays import Bools, Floats
from gearbench.units import ARCMIN_PER_RAD

NEIGHBOURS = 5  # on each side of a cell, where noise is averaged away
# Even ideal numbers are given this much noise, or rounding would outweigh the priors.
LEAST_NOISE_RAD = 0.005 / ARCMIN_PER_RAD
_LEAST_EVENT_RAD = 0.1 / ARCMIN_PER_RAD
_EVENT_SDS = 6
_ZONES = 16
_UNEVEN_NOISE = 1.2  # chance alone makes two estimates of one noise differ by less
_LEAST_PRECISION = 0.1
_MOST_AGAINST_DRAG = 0.05
_HOP_SDS = 3.0  # a hopping output is on average 2.2 standard deviations off its flank
_MODEL_ERROR = 0.002
_LEAST_CELLS_PER_FLANK = 3
LEAST_SEPARATION_SDS = 4.0  # Ashman's D: noise that is cut in two gives 2.7


@dataclass(frozen=True)
class Contact:
    """Where each cell is. This is the one notion of contact: all figures and findings use it."""

    flank: Floats  # ±1: the flank that the cell is on, or else the nearer one
    in_gap: Bools
    seated: Bools  # on its flank, clear of any crossing, and no outlier: it counts in the fit

    @classmethod
    def on(cls, flank: Floats) -> "Contact":
        return cls(flank, np.zeros(len(flank), dtype=bool), np.ones(len(flank), dtype=bool))

    def follows(self, direction: Floats) -> bool:
        """Whether drag alone chooses the flank, but for the odd coast at the end of a stroke."""
        return bool(np.mean(self.flank != direction) < _MOST_AGAINST_DRAG)

    @cached_property
    def changes(self) -> int:
        return int(np.count_nonzero(np.diff(self.flank[~self.in_gap])))

    @property
    def reach(self) -> int:
        """How many neighbours on each side of a cell are nearly always on its own flank."""
        return min(NEIGHBOURS, len(self.flank) // (12 * self.changes + 1))

    @cached_property
    def on_both_flanks(self) -> bool:
        counts = (np.sum(self.seated & (self.flank == flank)) for flank in (1, -1))
        return bool(min(counts) >= _LEAST_CELLS_PER_FLANK)


@dataclass(frozen=True)
class Fit:
    """Arrays over cells have a value for each cell of the travel, seated or not."""

    travel: Travel
    contact: Contact
    columns: dict[Term, slice]  # the terms, and where each has its coefficients
    admitted: frozenset[Term]  # the optional terms that passed their test
    prior_sds: Floats
    coefficients: Floats
    covariance: Floats
    position_rad: Floats  # the output angle from the middle of the travel, free of sensor error
    middle_rad: Floats  # the modelled error midway between the flanks
    half_gap_rad: Floats  # from there to flank +1; negative where the output trails
    weight: Floats  # zero where a cell is not seated
    noise_rad: float  # see `long_run_noise`

    @property
    def cells(self) -> Cells:
        return self.travel.cells

    @cached_property
    def waves(self) -> list[Wave]:
        return [term for term in self.columns if isinstance(term, Wave)]

    @cached_property
    def steps(self) -> list[Step]:
        return [term for term in self.columns if isinstance(term, Step)]

    def column(self, term: Term) -> int | None:
        """The first column of a term, or of its copy with another prior."""
        if term in self.columns or isinstance(term, Wave | Step):
            return int(self.columns[term].start)
        return next((at.start for t, at in self.columns.items() if t.source == term.source), None)

    def value(self, term: Term) -> float:
        """Of a term with one column; zero where the model lacks it."""
        column = self.column(term)
        return 0.0 if column is None else float(self.coefficients[column])

    def sd(self, term: Term) -> float:
        column = self.column(term)
        return 0.0 if column is None else math.sqrt(self.covariance[column, column])

    def phasors(self, wave: Wave) -> Floats:
        """Its coefficients: cosine and sine, then both for the part that differs by flank."""
        return self.coefficients[self.columns[wave]][:4]

    def wave_rows(
        self, position_rad: Floats, flank: Floats | float, waves: Sequence[Wave] | None = None
    ) -> Floats:
        """Each row turns the coefficients into the sum of the waves at one position."""
        rows = np.zeros((len(self.coefficients), len(position_rad)))
        for wave in self.waves if waves is None else waves:
            rows[self.columns[wave]][:4] = wave.at(position_rad, flank)
        return rows.T

    def components(self, row: Floats) -> list[Component]:
        """The doubt in `row` · coefficients, split into noise and what each prior leaves open."""
        sensitivity = self.covariance @ row
        live = self.prior_sds > 0
        from_priors = np.where(live, sensitivity / np.where(live, self.prior_sds, 1.0), 0.0) ** 2
        from_noise = max(float(row @ sensitivity - from_priors.sum()), 0.0)
        cure = "Run more strokes, or use finer sensors."
        components = [Component("noise and rounding", math.sqrt(from_noise), cure, NOISE_DOF)]
        for source in dict.fromkeys(term.source for term in self.columns):
            terms = [term for term in self.columns if term.source == source]
            sd = math.sqrt(sum(from_priors[self.columns[term]].sum() for term in terms))
            if terms[0].shape_error:
                column = self.columns[terms[0]].start
                effect = sensitivity[column] / (self.covariance[column, column] or math.inf)
                sd = math.hypot(sd, terms[0].shape_error * effect * self.coefficients[column])
            components.append(Component(source, sd, terms[0].cure))
        return components

    @cached_property
    def precision(self) -> Floats:
        """For the next fit: cells count less at a speed at which the output is far noisier."""
        scaled_rad, groups = self.residual_rad * np.sqrt(self.cells.weight), self.cells.speed_group
        parts_rad = (scaled_rad[~self.contact.in_gap & (groups == n)] for n in range(SPEED_GROUPS))
        sds_rad = np.array([mad_sd(part_rad) or self.cell_noise_rad for part_rad in parts_rad])
        usual_rad = _UNEVEN_NOISE * max(sds_rad.min(), self.travel.count_rad / 3, LEAST_NOISE_RAD)
        return np.asarray(np.clip((usual_rad / sds_rad) ** 2, _LEAST_PRECISION, 1.0)[groups])

    def residual_on(self, flank: Floats | float) -> Floats:
        return self.cells.error_rad - self.middle_rad - flank * self.half_gap_rad

    def near(self, flank: Floats) -> Bools:
        """Whether each cell is nearer to this flank than to the middle of the gap."""
        inward_rad = -self.residual_on(flank) * flank * np.sign(self.half_gap_rad)
        return np.asarray(inward_rad < np.abs(self.half_gap_rad) / 2)

    @cached_property
    def residual_rad(self) -> Floats:
        return self.residual_on(self.contact.flank)

    @cached_property
    def slope(self) -> float:
        return self.travel.slope * (1 + self.value(SLOPE))

    @cached_property
    def half_play_rad(self) -> float:
        """Over the travel, without wind-up or take-up; negative where the output trails."""
        rows = self.wave_rows(self.position_rad[::16], 1.0)
        rows -= self.wave_rows(self.position_rad[::16], -1.0)
        return self.value(HALF_PLAY) + float(rows.mean(axis=0) @ self.coefficients) / 2

    @cached_property
    def gap_closes(self) -> bool:
        """Whether the play all but vanishes in places, as no sound mesh's does."""
        half_rad = np.sign(self.half_play_rad) * self.half_gap_rad
        low_rad, high_rad = np.quantile(half_rad, [0.1, 0.95])
        return bool(high_rad > self.scatter_rad and low_rad < high_rad / 3)

    @property
    def has_two_clear_flanks(self) -> bool:
        return 2 * abs(self.half_play_rad) > LEAST_SEPARATION_SDS * self.cell_noise_rad

    @cached_property
    def span_rad(self) -> float:
        return float(np.ptp(self.position_rad)) + self.travel.width_rad

    @property
    def bin_order(self) -> float:
        """The order of one cycle over the travel. Two waves nearer than this look like one."""
        return TURN_RAD / self.span_rad

    @property
    def covers_a_turn(self) -> bool:
        return self.span_rad >= 0.9 * TURN_RAD

    @property
    def repeats(self) -> bool:
        """Whether the log passes the same gears the same way more than once, or spans a turn."""
        return self.cells.reversals >= 2 or self.covers_a_turn

    @cached_property
    def overlap(self) -> float:
        """The share of the travel on which both flanks were seen."""
        zone = ((self.position_rad - self.position_rad.min()) / self.span_rad * _ZONES).astype(int)
        counts = [
            np.bincount(zone[self.contact.seated & (self.contact.flank == flank)], minlength=_ZONES)
            for flank in (1, -1)
        ]
        # In noise, a few cells of any zone are put on the wrong flank.
        return float(np.mean(np.minimum(*counts) > np.maximum(*counts) / 8))

    @cached_property
    def cell_noise_rad(self) -> float:
        """The standard deviation of a seated cell of unit weight."""
        scaled_rad = (self.residual_rad * np.sqrt(self.cells.weight))[~self.contact.in_gap]
        return max(mad_sd(scaled_rad), self.least_noise_rad)

    @cached_property
    def ringing_rad(self) -> float:
        """The standard deviation of the output about its flank, beyond rounding."""
        # A tooth's own shape is the same on both flanks. Ringing trails it, and so differs.
        fine = [wave for wave in self.waves if wave.order > FINE_ORDER]
        variance = sum(float(np.sum(self.phasors(wave)[2:] ** 2)) / 2 for wave in fine)
        left = float(self.residual_rad[self.contact.seated].var()) - self.travel.count_rad**2 / 12
        return math.sqrt(variance + max(left, 0.0))

    @cached_property
    def bouncing_rad(self) -> float:
        """The scatter that the fast cells have beyond the slow ones, white noise aside."""
        speeds = np.abs(self.cells.speed_rad_s)
        fast = speeds > (speeds.mean() + np.median(speeds)) / 2
        parts_rad = (self.residual_rad[self.contact.seated & part] for part in (fast, ~fast))
        at_speed, when_slow = (
            max(mad_sd(part_rad) ** 2 - mad_sd(np.diff(part_rad)) ** 2 / 2, 0.0)
            for part_rad in parts_rad
        )
        return math.sqrt(max(at_speed - when_slow, 0.0))

    def may_be_hopping(self, lag: float) -> bool:
        """Whether an output that rings or hops at speed could pass for this much lag."""
        explained_rad = _HOP_SDS * max(self.ringing_rad / 2, self.bouncing_rad)
        return abs(lag) * self.cells.top_speed_rad_s < explained_rad

    @cached_property
    def model_error_rad(self) -> float:
        """What the model may miss even in ideal numbers: it grows with the error modelled."""
        swing_rad = float(
            np.ptp(self.middle_rad - self.stepped_rad(self.cells.time_s) - self.tilt_rad)
        )
        return max(_MODEL_ERROR * (swing_rad + 2 * abs(self.half_play_rad)), LEAST_NOISE_RAD)

    @property
    def tilt_rad(self) -> Floats:
        return self.value(SLOPE) * self.cells.commanded_rad

    @property
    def least_noise_rad(self) -> float:
        return max(self.travel.count_rad / 6, self.model_error_rad)

    @cached_property
    def scatter_rad(self) -> float:
        """How far the mean of a few neighbouring cells usually is from the model."""
        seated_rad = self.residual_rad[~self.contact.in_gap]
        return max(mad_sd(running_mean(seated_rad, NEIGHBOURS)), self.travel.count_rad / 20)

    @cached_property
    def least_event_rad(self) -> float:
        """A step or a bump below this cannot be told from noise and rounding."""
        rounding_rad = self.travel.count_rad + 3 * self.travel.undithered_rad
        return max(rounding_rad, _EVENT_SDS * self.scatter_rad, _LEAST_EVENT_RAD)

    def stepped_rad(self, time_s: Floats) -> Floats:
        """The sum of the steps before each time."""
        total_rad = np.zeros(len(time_s))
        for step in self.steps:
            total_rad[np.searchsorted(time_s, step.time_s) :] += self.value(step)
        return total_rad

    def shown_deg(self, position_rad: Floats) -> Floats:
        """Positions as the output sensor reads them."""
        read_rad = self.cells.commanded_rad + self.cells.error_rad
        return np.asarray(np.degrees(position_rad + np.median(read_rad - self.position_rad)))
