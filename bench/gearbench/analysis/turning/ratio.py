"""The measured ratio and its budget."""

import math

import numpy as np

from gearbench.analysis.robust import SD_PER_WIDTH
from gearbench.analysis.thresholds import ZONES
from gearbench.analysis.turning.adequacy import Adequacy
from gearbench.analysis.turning.biases import seating_biases
from gearbench.analysis.turning.fit import Fit
from gearbench.analysis.turning.terms import SLOPE
from gearbench.analysis.turning.usual import MESH_ERROR_RAD, STEEPEST_MESH
from gearbench.analysis.turning.waves import FEW_CYCLES, WHOLE_TURNS
from gearbench.analysis.uncertainty import Budget, Component


def measure_ratio(fit: Fit, adequacy: Adequacy) -> tuple[float, Budget] | None:
    """None where the output cannot be shown to follow the input."""
    row = np.zeros(len(fit.coefficients))
    row[fit.columns[SLOPE]] = 1.0
    budget = Budget.of(
        *fit.components(row),
        # These are not even along a stroke, so up to half of each passes for slope.
        *Budget.of(*seating_biases(fit)).scaled(0.5 / fit.span_rad).components,
        adequacy.misfit(2 / fit.span_rad),
        _hidden_slope(fit),
    )
    return reciprocal(fit.slope, budget.scaled(fit.travel.slope))


def reciprocal(slope: float, budget: Budget) -> tuple[float, Budget] | None:
    """The interval of a reciprocal is longer on its far side, and that side counts.

    None where the slope may be next to nothing.
    """
    share = budget.u95 / abs(slope)
    return None if share >= 0.9 else (1 / slope, budget.scaled(1 / slope**2 / (1 - share)))


def _hidden_slope(fit: Fit) -> Component:
    """On less than a turn, a wave longer than the stroke passes for ratio error.

    The priors cover the parts that are known. For the others, the straight part of the error is
    taken to be as large as the curved part that can be seen.
    """
    longest_order = FEW_CYCLES * fit.bin_order
    unexplained = [wave for wave in fit.waves if not wave.expected and wave.order < longest_order]
    rows = fit.wave_rows(fit.position_rad, fit.contact.flank, unexplained)
    error_rad = fit.residual_rad + rows @ fit.coefficients
    zone = fit.flank_zones(fit.contact.flank, ZONES // 2)
    totals = np.bincount(zone, fit.weight)
    levels_rad = np.bincount(zone, fit.weight * error_rad)[totals > 0] / totals[totals > 0]
    bend = float(np.std(levels_rad)) / SD_PER_WIDTH / fit.span_rad
    # Over a tooth or two, part of the tooth's own shape is straight.
    tooth = min(MESH_ERROR_RAD / math.sqrt(2) / fit.span_rad, STEEPEST_MESH)
    return Component(
        "error that is longer than the stroke",
        0.0 if fit.covers_a_turn else math.hypot(bend, tooth),
        WHOLE_TURNS,
    )
