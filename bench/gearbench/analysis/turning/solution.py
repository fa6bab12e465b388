"""One solution of the model, for a given idea of which flank each cell is on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gearbench.analysis.prepare.cells import Cells, Travel
from gearbench.analysis.robust import TURN_RAD
from gearbench.analysis.thresholds import FEW, MOST, ZONES
from gearbench.analysis.turning.contact import Contact
from gearbench.analysis.turning.regression import NOISE_DOF
from gearbench.analysis.turning.terms import HALF_PLAY, SLOPE, Step, Term
from gearbench.analysis.turning.waves import FINE_ORDER, PHASORS, Wave
from gearbench.analysis.uncertainty import Component
from gearbench.arrays import Floats, Ints


@dataclass(frozen=True)
class Solution:
    """Arrays over cells have a value for each cell of the travel, seated or not."""

    travel: Travel
    contact: Contact
    columns: dict[Term, slice]  # the terms, and where each has its coefficients
    admitted: frozenset[Term]  # the optional terms that passed their test
    design: Floats  # a row for each coefficient, over the cells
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

    @property
    def slips(self) -> list[Step]:
        return [step for step in self.steps if not step.spliced]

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
        return self.coefficients[self.columns[wave]][:PHASORS]

    def amplitudes(self, wave: Wave) -> tuple[float, float]:
        """Of the part that both flanks share, and of the part that differs."""
        common, differing = np.linalg.norm(self.phasors(wave).reshape(2, 2), axis=1)
        return float(common), float(differing)

    def wave_rows(
        self, position_rad: Floats, flank: Floats | float, waves: Sequence[Wave] | None = None
    ) -> Floats:
        """Each row turns the coefficients into the sum of the waves at one position."""
        rows = np.zeros((len(self.coefficients), len(position_rad)))
        for wave in self.waves if waves is None else waves:
            rows[self.columns[wave]][:PHASORS] = wave.at(position_rad, flank)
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
    def slope(self) -> float:
        return self.travel.slope * (1 + self.value(SLOPE))

    @cached_property
    def half_play_rad(self) -> float:
        """Over the travel, without wind-up or take-up; negative where the output trails."""
        position_rad = self.position_rad[:: len(self.cells) // 400 + 1]
        rows = self.wave_rows(position_rad, 1.0) - self.wave_rows(position_rad, -1.0)
        return self.value(HALF_PLAY) + float(rows.mean(axis=0) @ self.coefficients) / 2

    @property
    def play_rad(self) -> float:
        return 2 * abs(self.half_play_rad)

    @cached_property
    def span_rad(self) -> float:
        return float(np.ptp(self.position_rad)) + self.travel.width_rad

    @property
    def bin_order(self) -> float:
        """The order of one cycle over the travel. Two waves nearer than this look like one."""
        return TURN_RAD / self.span_rad

    @property
    def covers_a_turn(self) -> bool:
        return self.span_rad >= MOST * TURN_RAD

    @property
    def repeats(self) -> bool:
        """Whether the log passes the same gears the same way more than once, or spans a turn."""
        return self.cells.reversals >= 2 or self.covers_a_turn

    def zones(self, count: int = ZONES) -> Ints:
        """In which of so many equal parts of the travel each cell lies."""
        place = (self.position_rad - self.position_rad.min()) / self.span_rad
        return np.asarray(place * count, dtype=np.intp)

    def flank_zones(self, flank: Floats, count: int = ZONES) -> Ints:
        """The same, with each part taken twice: once for each flank."""
        return np.asarray(2 * self.zones(count) + (flank > 0))

    @cached_property
    def overlap(self) -> float:
        """The share of the travel on which both flanks were seen."""
        counts = [np.bincount(self.zones(), self.contact.seated_on(flank)) for flank in (1, -1)]
        # In noise, a few cells of any zone are put on the wrong flank.
        return float(np.mean(np.minimum(*counts) > FEW * np.maximum(*counts)))

    @property
    def tilt_rad(self) -> Floats:
        return self.value(SLOPE) * self.cells.commanded_rad

    @cached_property
    def fine_play_rad(self) -> float:
        """The amplitude by which the fine waves differ between the flanks."""
        return math.hypot(*(self.amplitudes(w)[1] for w in self.waves if w.order > FINE_ORDER))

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
