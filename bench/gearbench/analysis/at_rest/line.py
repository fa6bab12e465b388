"""Fits the two flanks to settled points, by least squares:

    output = offset + slope × input − side × play / 2 + runout(position) + drift × order taken

A point is used only if the moves before it have surely closed the gap on one side. That depends on
the play, so the two are found in turn.
"""

from dataclasses import dataclass, replace

import numpy as np

from gearbench.analysis.at_rest.points import Points, target_indices
from gearbench.analysis.robust import TURN_RAD, group_quantile, mad_sd
from gearbench.analysis.uncertainty import coverage_factor
from gearbench.arrays import Bools, Floats, Ints

_SEATING_MARGIN = 1.5  # of the mean play: it varies with position, and flanks bed in gradually
_MOST_ROUNDS = 30
_OUTLIER_U95S = 3.0
_FEWEST_TO_REJECT = 8
_OFFSET, _SLOPE, _SIDE = range(3)


@dataclass(frozen=True)
class FlankFit:
    """Each array has an entry for each point that was used."""

    used: Ints  # which of the points
    outliers: Ints
    input_rad: Floats
    output_rad: Floats
    side: Floats  # +1 where the output was last driven forward, −1 in reverse, 0 if unknown
    target: Ints
    columns: Floats
    weights: Floats  # a row for each column: its coefficient is this row times the outputs
    position_terms: int  # how many columns depend on the position alone
    bedding_rad: float = 0.0  # how much more play the points show that are twice as far past a turn

    @property
    def slope_weights(self) -> Floats:
        return np.asarray(self.weights[_SLOPE])

    @property
    def slope(self) -> float:
        return float(self.slope_weights @ self.output_rad)

    @property
    def play_rad(self) -> float:
        """0 where the sides cannot be told apart."""
        return -2 * float(self.weights[_SIDE] @ self.output_rad)

    @property
    def residual_rad(self) -> Floats:
        return self.output_rad - self.columns @ (self.weights @ self.output_rad)

    @property
    def dof(self) -> int:
        return len(self.used) - int(np.any(self.columns, axis=0).sum())

    @property
    def flanks_rad(self) -> Floats:
        """The output less all that the two flanks share."""
        return self.residual_rad - self.side * self.play_rad / 2

    @property
    def error_rad(self) -> Floats:
        """The output less input / ratio, and less the drift."""
        shared = [_OFFSET, _SLOPE, -1]
        return self.output_rad - self.columns[:, shared] @ (self.weights[shared] @ self.output_rad)

    def weights_on_outputs(self, weights_on_flanks: Floats) -> Floats:
        """A weighted sum of `flanks_rad`, as a weighted sum of the outputs themselves."""
        shared = weights_on_flanks @ self.columns
        shared[_SIDE] = 0
        return weights_on_flanks - shared @ self.weights


def fit_flanks(points: Points, count_rad: float) -> FlankFit | None:
    """None where the output did not follow the input from one place to another."""
    gap_rad, wider_rad, found = 0.0, 0.0, None
    for _ in range(_MOST_ROUNDS):
        seated = _seated(points, gap_rad)
        if found is None and (seated.sum() < 3 or np.ptp(points.input_rad[seated]) == 0):
            seated[0] = True  # too few to spare the first, whose side is not known
        fit = _fit_without_outliers(points, np.flatnonzero(seated), count_rad)
        if fit is None:
            break
        found, wider_rad = fit, _SEATING_MARGIN * abs(fit.play_rad / fit.slope)
        if wider_rad <= gap_rad or np.array_equal(_seated(points, wider_rad), seated):
            break
        gap_rad = wider_rad
    if found and found.play_rad:
        further = np.intersect1d(found.used, np.flatnonzero(_seated(points, 2 * wider_rad)))
        if (bedded := _fit(points, further, found.outliers)) and bedded.play_rad:
            gain_rad = abs(bedded.play_rad) - abs(found.play_rad)
            return replace(found, bedding_rad=max(gain_rad, 0.0))
    return found


def weighted_sd(weights: Floats, residuals: Floats, dof: float) -> float:
    """Of a weighted sum of readings whose errors are like these residuals, in this order.

    Neighbours err alike where something drifts, which a first-order autoregression allows for.
    """
    power = float(residuals @ residuals)
    if dof <= 0 or power == 0:
        return 0.0
    autocorrelation = max(float(residuals[1:] @ residuals[:-1]) / power, 0.0)
    count = len(weights)
    products = np.fft.irfft(np.abs(np.fft.rfft(weights, 2 * count)) ** 2)[:count]
    gain = 2 * products @ autocorrelation ** np.arange(count) - products[0]
    return float(np.sqrt(power / dof * max(gain, products[0])))


def _seated(points: Points, gap_rad: float) -> Bools:
    """Follows the least and the most of the gap that can lie behind the input: a play operator."""
    seated = np.zeros(len(points.approach), dtype=bool)
    least, most = 0.0, gap_rad
    moves_rad = np.diff(points.input_rad, prepend=points.input_rad[0])
    moves_rad[points.overrun] = np.inf * points.approach[points.overrun]
    for index, (move, way) in enumerate(zip(moves_rad.tolist(), points.approach, strict=True)):
        least, most = (min(max(behind + move, 0.0), gap_rad) for behind in (least, most))
        seated[index] = (way > 0 and least >= gap_rad) or (way < 0 and most <= 0)
    return seated


def _fit_without_outliers(points: Points, used: Ints, count_rad: float) -> FlankFit | None:
    """Leaves out the worst points for as long as a fit without them clearly rejects them."""
    everything = used
    fit = _fit(points, used, used[:0])
    while fit and len(used) >= _FEWEST_TO_REJECT and len(used) > 0.8 * len(everything):
        leverage = np.einsum("ij,ji->i", fit.columns, fit.weights)
        misfit_rad = np.abs(_unrepeated_rad(fit)) / np.sqrt(np.maximum(1 - leverage, 1e-9))
        worst = misfit_rad >= 0.9 * misfit_rad.max()
        rest = _fit(points, used[~worst], np.setdiff1d(everything, used[~worst]))
        if rest is None or rest.dof < 3:
            break
        scatter_rad = mad_sd(rest.residual_rad) * np.sqrt(len(rest.used) / rest.dof)
        usual_rad = coverage_factor(rest.dof / 3) * max(scatter_rad, count_rad / 2, 1e-9)
        if misfit_rad.max() < _OUTLIER_U95S * usual_rad:
            break
        fit, used = rest, rest.used
    return fit


def _unrepeated_rad(fit: FlankFit) -> Floats:
    """An error that comes back at each visit belongs to the train."""
    cells = 3 * fit.target + fit.side.astype(np.intp) + 1
    usual_rad = group_quantile(cells, fit.residual_rad, cells.max() + 1)
    return np.asarray(fit.residual_rad - np.where(np.bincount(cells) > 2, usual_rad, 0)[cells])


def _fit(points: Points, used: Ints, outliers: Ints) -> FlankFit | None:
    input_rad, output_rad = points.input_rad[used], points.output_rad[used]
    if len(used) < 2 or np.ptp(output_rad) == 0:
        return None
    target = np.unique(target_indices(points.input_rad)[used], return_inverse=True)[1]
    centred_rad = input_rad - input_rad.mean()
    if target.max() == 0 or (trend := float(centred_rad @ output_rad)) == 0:
        return None
    side = points.approach[used] * np.sign(trend)
    runout = _runout_columns(centred_rad * trend / (centred_rad @ centred_rad), target.max() + 1)
    # The play shows only beside a slope that one side gives by itself.
    told = [len(np.unique(target[side == way])) for way in (-1, 1)]
    # A drift shows only where the same travel is covered again and again.
    drifts = len(used) >= 10 and np.abs(np.diff(input_rad)).sum() > 3 * np.ptp(input_rad)
    columns = np.column_stack(
        [
            np.ones(len(used)),
            centred_rad,
            side * (min(told) > 0 and max(told) > 1),
            *runout,
            (used / used.mean() - 1) * drifts,
        ]
    )
    weights = np.linalg.pinv(columns)
    weights[~np.any(columns, axis=0)] = 0
    fit = FlankFit(
        used, outliers, input_rad, output_rad, side, target, columns, weights, 2 + len(runout)
    )
    return fit if fit.slope else None


def _runout_columns(position_rad: Floats, targets: int) -> list[Floats]:
    """Once and twice a turn, where there are targets all round. Left in, these tilt the line."""
    phases = np.sort(position_rad % TURN_RAD)
    if np.diff(phases, append=phases[0] + TURN_RAD).max() > TURN_RAD / 4:
        return []
    orders = range(1, min(2, (targets - 4) // 3) + 1)
    return [wave(order * position_rad) for order in orders for wave in (np.cos, np.sin)]
