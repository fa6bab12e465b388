"""A ratio that varies smoothly with position, as in linkages, cables and over-centre belts."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Legendre, legendre

from gearbench.analysis.figures import Finding
from gearbench.analysis.prepare.rows import Rows
from gearbench.analysis.robust import TURN_RAD
from gearbench.analysis.setup import Setup
from gearbench.analysis.thresholds import MISFIT, MOST, SAMPLE_SIZE
from gearbench.analysis.uncertainty import Component
from gearbench.arrays import Floats

_DEGREE = 5
_WORST_RUNOUT_RAD = math.radians(0.5)  # the worst that gears add, once a turn


@dataclass(frozen=True)
class Linkage:
    input_rad: Legendre  # as a function of the output angle
    low: float  # the range of the local ratio
    high: float

    @property
    def turns_back(self) -> bool:
        return self.low * self.high <= 0

    @property
    def finding(self) -> Finding:
        message = (
            f"The ratio varies smoothly with position, from {self.low:.3g} to {self.high:.3g}, as "
            "in a linkage, a cable or a belt that passes over centre. No single ratio describes "
            "it. To measure a part of the travel, use --start and --end."
        )
        return Finding("varying_ratio", message)

    def variation(self, mean: float) -> Component:
        bound = max(self.high - mean, mean - self.low)
        cure = "Measure a shorter part of the travel."
        return Component.within("the ratio's variation with position", bound, cure, True)

    def straightened(self, rows: Rows) -> Rows:
        """The rows with the input that a constant ratio would have needed, so the play is left."""
        curved_rad = np.asarray(self.input_rad.linspace(SAMPLE_SIZE)[1], dtype=float)
        bend_rad = curved_rad - np.linspace(curved_rad[0], curved_rad[-1], SAMPLE_SIZE)
        order, angle_rad = np.argsort(curved_rad), rows.input.angle_rad
        angle_rad = angle_rad - np.interp(angle_rad, curved_rad[order], bend_rad[order])
        return replace(rows, input=replace(rows.input, angle_rad=angle_rad))


def find_linkage(rows: Rows, setup: Setup) -> Linkage | None:
    """None unless a smooth curve fits far better than a line, and bends more than sensors can."""
    path_rad = np.cumsum(np.abs(np.diff(rows.output.angle_rad, prepend=rows.output.angle_rad[0])))
    sample = np.unique(np.searchsorted(path_rad, np.linspace(0, path_rad[-1], SAMPLE_SIZE)))
    if len(sample) < 32:
        return None
    input_rad, output_rad = rows.input.angle_rad[sample], rows.output.angle_rad[sample]
    domain, span_rad = (output_rad.min(), output_rad.max()), float(np.ptp(output_rad))
    place = 2 * (output_rad - domain[0]) / span_rad - 1
    powers = legendre.legvander(place, _DEGREE)
    direction = np.sign(np.gradient(output_rad))
    harmless = [(direction - direction.mean()) * (abs(direction.mean()) < MOST)]
    if span_rad > MOST * TURN_RAD:  # what repeats each turn is runout
        harmless += [wave(n * output_rad) for n in (1, 2) for wave in (np.cos, np.sin)]
    _, straight_rad = _fitted([*powers.T[:2], *harmless], input_rad)
    coefficients, left_rad = _fitted([*powers.T, *harmless], input_rad)
    curve = Legendre(coefficients[: _DEGREE + 1], domain)
    # A polynomial's slope is unreliable at its very ends.
    ratios = curve.deriv()(np.mean(domain) + np.linspace(-1, 1, SAMPLE_SIZE) * MOST * span_rad / 2)
    size = float(np.abs(ratios).mean())
    input_accuracy_rad, output_accuracy_rad = setup.worst_accuracies_rad
    # The most that a wave of unit amplitude and order n can bend over the travel.
    bends = [min((n * span_rad) ** 2 / 8, 2.0) for n in (1, 2, size)]
    explained_rad = (output_accuracy_rad + _WORST_RUNOUT_RAD) * (bends[0] + bends[1] / 2) * size
    explained_rad += input_accuracy_rad * bends[2] + rows.input.jitter_rad
    explained_rad += size * rows.output.jitter_rad
    bend_rad = float(np.ptp(straight_rad - left_rad))
    if np.std(left_rad) > MISFIT * np.std(straight_rad) or bend_rad < explained_rad:
        return None
    return Linkage(curve, float(ratios.min()), float(ratios.max()))


def _fitted(columns: list[Floats], values: Floats) -> tuple[Floats, Floats]:
    design = np.array(columns).T
    coefficients = np.linalg.lstsq(design, values)[0].astype(float)
    return coefficients, values - design @ coefficients
