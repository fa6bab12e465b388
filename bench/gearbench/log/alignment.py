"""Sets the output file's clock against the input file's, by the motion that both record.

1. Cross-correlation of the two speeds finds the offset to within a few rows. Repeated strokes give
   several good offsets, so one near that of the stamps is preferred.
2. Gauss-Newton refines offset and rate, in a model of the output that has play. Without the play,
   the backlash would be taken for a delay, and be lost from the result.
3. The stamps are kept unless the motion clearly contradicts them.
"""

from dataclasses import dataclass

import numpy as np

from gearbench.arrays import Floats
from gearbench.log.clock import typical_step
from gearbench.log.resampling import Signal

_GRID_POINTS = 2**15
_SMOOTHING_POINTS = 5
_AS_GOOD = 0.8  # of the best correlation: such a peak may be the true one
_LEAST_CORRELATION = 0.3
_MOST_FITTED_ROWS = 20_000
_ITERATIONS = 8
_CLEAR_SIGMAS = 4.0
_MOST_DRIFT = 0.02  # a ceramic resonator is off by up to 0.5 %, an RC oscillator by 2 %
# What the two loggers' own delays may differ by, which no stamp shows.
_LEAST_SD_S = 0.0005


@dataclass(frozen=True)
class Alignment:
    offset_s: float  # the input file's time at the output file's first row
    drift: float
    sd_s: float | None
    words: str

    def convert(self, time_s: Floats) -> Floats:
        return self.offset_s + (1 + self.drift) * time_s


def align(source: Signal, follower: Signal, stamped_s: float) -> Alignment:
    """Both times count from their own first row. `stamped_s` is the offset that the stamps give."""
    overlaps = -follower.time_s[-1] < stamped_s < source.time_s[-1]
    start_s = stamped_s if overlaps else 0.0
    kept = "were taken to share a clock." if overlaps else "were taken to start together."
    coarse_s = _best_offset_s(source, follower, start_s)
    fit = None if coarse_s is None else _refine(source, follower, coarse_s)
    if fit is None:
        row_s = max(typical_step(source.time_s), typical_step(follower.time_s))
        return Alignment(start_s, 0.0, row_s, f"The files {kept} Their motion cannot confirm it.")
    offset_s, drift, sd_s = fit
    shifts_s = offset_s - start_s + drift * follower.time_s[[0, -1]]
    if np.abs(shifts_s).max() <= _CLEAR_SIGMAS * sd_s:
        return Alignment(start_s, 0.0, sd_s, f"The files {kept}")
    rate = f", and its rate by {drift:+.3%}" if drift else ""
    shift = f"{offset_s - stamped_s:+.4f} s{rate}"
    words = f"To match the motion, the output's clock was shifted by {shift}."
    return Alignment(offset_s, drift, sd_s, words)


def _best_offset_s(source: Signal, follower: Signal, expected_s: float) -> float | None:
    """None where the speeds have no pattern in common, as in a steady run one way."""
    step_s = max(
        max(source.time_s[-1], follower.time_s[-1]) / _GRID_POINTS,
        typical_step(source.time_s),
        typical_step(follower.time_s),
    )
    a, b = (_speed(signal, step_s) for signal in (source, follower))
    if min(len(a), len(b)) < 4 * _SMOOTHING_POINTS or not (a.any() and b.any()):
        return None
    size = 1 << (len(a) + len(b)).bit_length()
    circular = np.fft.irfft(np.fft.rfft(a, size) * np.fft.rfft(b, size).conj(), size)
    lags = np.arange(1 - len(b), len(a))
    strength = np.abs(circular[lags]) / np.sqrt((a @ a) * (b @ b))
    if strength.max() < _LEAST_CORRELATION:
        return None
    is_peak = (strength >= np.r_[0, strength[:-1]]) & (strength >= np.r_[strength[1:], 0])
    peaks_s = lags[is_peak & (strength >= _AS_GOOD * strength.max())] * step_s
    nearest_s = peaks_s[np.abs(peaks_s - expected_s).argmin()]
    best_s = lags[strength.argmax()] * step_s
    is_stamped = abs(nearest_s - expected_s) < 0.1 * abs(best_s - expected_s)
    return float(nearest_s if is_stamped else best_s)


def _speed(signal: Signal, step_s: float) -> Floats:
    """On an even grid, less its mean."""
    angle = np.interp(np.arange(0, signal.time_s[-1], step_s), signal.time_s, signal.values)
    speed = angle[_SMOOTHING_POINTS:] - angle[:-_SMOOTHING_POINTS]
    return np.asarray(speed - speed.mean()) if len(speed) else speed


def _refine(source: Signal, follower: Signal, offset_s: float) -> tuple[float, float, float] | None:
    """Offset, drift, and the standard deviation of the offset. None if the fit runs away."""
    fit = _fit(source, follower, offset_s, drifts=True)
    if fit and abs(fit[1]) * follower.time_s[-1] < 2 * _CLEAR_SIGMAS * fit[2]:
        return _fit(source, follower, fit[0], drifts=False)
    return fit


def _fit(
    source: Signal, follower: Signal, offset_s: float, *, drifts: bool
) -> tuple[float, float, float] | None:
    every = len(follower.time_s) // _MOST_FITTED_ROWS + 1
    own_s, output = follower.time_s[::every], follower.values[::every]
    middle_s, row_s = own_s[-1] / 2, 2 * typical_step(source.time_s)
    drift = play = 0.0
    for _ in range(_ITERATIONS):
        time_s = offset_s + (1 + drift) * own_s
        inside = (time_s >= 0) & (time_s <= source.time_s[-1])
        if np.count_nonzero(inside) < 4 * _SMOOTHING_POINTS:
            return None
        time_s, since_middle_s = time_s[inside], own_s[inside] - middle_s
        before, angle, after = (
            np.interp(time_s + shift_s, source.time_s, source.values)
            for shift_s in (-row_s, 0, row_s)
        )
        driven, flank, pushed = _through_play(angle, play)
        speed = pushed * (after - before) / (2 * row_s)
        terms = [np.ones(len(angle)), driven - driven.mean(), -flank / 2, speed]
        design = np.column_stack([*terms, drifts * speed * since_middle_s])
        inverse = np.linalg.pinv(design, rcond=1e-12)
        solution = inverse @ output[inside]
        if not (gain := solution[1]):
            return None
        more_play, shift_s, more_drift = solution[2:] / gain
        play = max(play + more_play, 0.0)
        offset_s, drift = offset_s + shift_s - more_drift * middle_s, drift + more_drift
        if abs(drift) > _MOST_DRIFT:
            return None
    residual = output[inside] - design @ solution
    # Errors of neighbouring rows are alike, so the variance comes from the sums over 16 batches.
    batches = np.array([part.sum() for part in np.array_split(inverse[3] * residual, 16)])
    white = np.linalg.norm(inverse[3]) * residual.std()
    sd_s = float(np.hypot(max(np.linalg.norm(batches), white) / abs(gain), shift_s))
    return float(offset_s), float(drift), max(sd_s, _LEAST_SD_S)


def _through_play(angle: Floats, play: float) -> tuple[Floats, Floats, Floats]:
    """The play operator: the driven angle, the flank that it last touched, and whether it does."""
    positions, position = [], float(angle[0])
    for low, high in zip((angle - play / 2).tolist(), (angle + play / 2).tolist(), strict=True):
        position = low if position < low else high if position > high else position
        positions.append(position)
    driven = np.array(positions)
    moves = np.sign(np.diff(driven, prepend=driven[0]))
    last_move = np.maximum.accumulate(np.where(moves != 0, np.arange(len(moves)), 0))
    pushed = np.abs(angle - driven) >= 0.499 * play
    return driven, moves[last_move], pushed.astype(np.float64)
