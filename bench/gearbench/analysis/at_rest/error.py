"""Error against position, from settled points: the transmission error at the places visited."""

import numpy as np

from gearbench.analysis.at_rest.line import FlankFit
from gearbench.analysis.at_rest.readout import Readout
from gearbench.analysis.figures import Curve, Curves, Measurement, TransmissionError
from gearbench.analysis.uncertainty import Budget, Component
from gearbench.arrays import Floats
from gearbench.units import ARCMIN_PER_RAD

_FEWEST_TARGETS = 5


def measure_error(fit: FlankFit, first: Readout, last: Readout) -> Measurement | None:
    """None unless one side has enough targets to show a shape."""
    forward, reverse = (_flank(fit, way) for way in (1, -1))
    flanks = [flank for flank in (forward, reverse) if flank]
    if not flanks:
        return None
    error_arcmin = max((flank.y for flank in flanks), key=np.ptp)
    peak_to_peak_arcmin = float(np.ptp(error_arcmin))
    # What no smooth curve through the targets follows is as large between them, or is noise.
    rough_arcmin = float(np.sqrt(np.mean(np.diff(error_arcmin, 2) ** 2) / 6))
    travel_rad = float(np.ptp(fit.output_rad))
    sensors_rad = last.accuracy_rad * min(travel_rad, 2) + 2 * first.accuracy_rad * abs(fit.slope)
    budget = Budget.of(
        Component(
            "error between the targets",
            2**0.5 * rough_arcmin,
            "Use more targets, or log the train while it turns.",
            (len(error_arcmin) - 2) / 2,
        ),
        *Budget.of(
            last.rounding(),
            Component(
                "the sensors' accuracy",
                sensors_rad / 2,  # all that the sensors can explain is then inside the interval
                "Use a more accurate sensor, and state its accuracy in the fixture.",
                systematic=True,
            ),
        )
        .scaled(ARCMIN_PER_RAD)
        .components,
    )
    sensor_arcmin = min(sensors_rad * ARCMIN_PER_RAD, peak_to_peak_arcmin)
    return Measurement(
        transmission_error=TransmissionError(
            peak_to_peak_arcmin, budget.u95, None, None, (), sensor_arcmin
        ),
        budgets={"transmission_error": budget},
        curves=Curves(forward_error_arcmin_by_deg=forward, reverse_error_arcmin_by_deg=reverse),
    )


def _flank(fit: FlankFit, way: int) -> Curve | None:
    rows = fit.side == way
    _, target, visits = np.unique(fit.target[rows], return_inverse=True, return_counts=True)
    if len(visits) < _FEWEST_TARGETS:
        return None

    def means(values: Floats) -> Floats:
        return (np.bincount(target, values[rows]) / visits)[:: 1 if fit.slope > 0 else -1]

    error_arcmin = means(fit.error_rad) * ARCMIN_PER_RAD
    return Curve(np.degrees(means(fit.output_rad)), error_arcmin - error_arcmin.mean())
