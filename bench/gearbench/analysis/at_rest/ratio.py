"""The ratio of settled points, and its budget."""

import math

import numpy as np

from gearbench.analysis.at_rest.line import FlankFit, weighted_sd
from gearbench.analysis.at_rest.readout import Readout
from gearbench.analysis.robust import TURN_RAD
from gearbench.analysis.uncertainty import Budget, Component
from gearbench.arrays import Floats

USUAL_PLAY_RAD = math.radians(1)  # few trains have more; it stands in where none is predicted
_USUAL_RUNOUT_RAD = math.radians(5 / 60)
_USUAL_TOOTH_ERROR_RAD = math.radians(2 / 60)  # peak to peak, of ordinary cut gears
_TO_A_MARK_RAD = TURN_RAD / 10  # whole turns are counted to a mark, not rounded
_FURTHER = "Take readings over a longer travel, best over whole turns of the output."


def ratio_budget(fit: FlankFit, first: Readout, last: Readout, most_play_rad: float) -> Budget:
    """`first` and `last` read the input and the output. Each part is a doubt in the slope."""
    weights = fit.slope_weights
    by_target = np.bincount(fit.target, weights).astype(float)
    position_rad = fit.slope * fit.input_rad
    unseen_play = (abs(weights @ fit.side) + 2 * abs(weights @ (fit.side == 0))) / 2
    runout_rad = max(last.accuracy_rad, _USUAL_RUNOUT_RAD)
    return Budget.of(
        _scatter(fit, by_target),
        Component(
            "the readings' resolution",
            _rounding_rad(fit, first, last) * float(np.linalg.norm(by_target)),
            "Read more finely, or over more turns.",
        ),
        Component.within(
            "play that was not seen",
            most_play_rad * unseen_play,
            "Reach every reading from the same side, or some places from both.",
        ),
        Component(
            "error once a turn",
            math.hypot(
                _tilt(weights, position_rad, runout_rad),
                _tilt(weights, fit.input_rad, first.accuracy_rad * fit.slope),
            ),
            _FURTHER,
            systematic=True,
        ),
        Component.within(
            "error between the targets",
            # Tooth errors beat with the targets' spacing, and a slow beat looks like a slope.
            min(_USUAL_TOOTH_ERROR_RAD, float(np.ptp(fit.error_rad))) / np.ptp(fit.input_rad),
            _FURTHER,
            systematic=True,
        ),
        *last.arm(fit.slope, float(np.ptp(fit.output_rad))),
    ).scaled(1 / fit.slope**2)


def _scatter(fit: FlankFit, by_target: Floats) -> Component:
    """A target's own error comes back at each visit, so visits count only where they differ."""
    source, cure = "scatter about the line", "Take readings at more places, over a longer travel."
    means_rad = np.bincount(fit.target, fit.residual_rad) / np.bincount(fit.target)
    target_dof = len(means_rad) - fit.position_terms
    return max(
        Component(source, weighted_sd(by_target, means_rad, target_dof), cure, target_dof),
        Component(source, weighted_sd(fit.slope_weights, fit.residual_rad, fit.dof), cure, fit.dof),
        key=lambda component: component.sd,
    )


def _rounding_rad(fit: FlankFit, first: Readout, last: Readout) -> float:
    """The standard deviation of one reading, at the output."""
    output_count_rad = min(last.count_rad, _TO_A_MARK_RAD)
    input_count_rad = first.count_rad
    if last.count_rad <= _TO_A_MARK_RAD:
        input_count_rad = min(input_count_rad, _TO_A_MARK_RAD)
    if fit.target.max() + 1 - fit.position_terms >= 3:
        # The scatter now shows any rounding of the input. Round numbers that were set have none.
        input_count_rad = 0.0
    return math.hypot(output_count_rad, input_count_rad * fit.slope) / math.sqrt(12)


def _tilt(weights: Floats, angle_rad: Floats, amplitude_rad: float) -> float:
    """What a wave once a turn, of any phase, does to the slope."""
    return abs(amplitude_rad * complex(weights @ np.exp(1j * angle_rad))) / math.sqrt(2)
