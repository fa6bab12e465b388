"""Backlash with one shaft locked and the other rocked from flank to flank.

Nothing moves across the counts while a flank is held, so rounding does not average out: however
often the shaft is rocked, the figure is good to one count.
"""

import numpy as np

from gearbench.analysis.figures import Backlash, Reversal
from gearbench.analysis.robust import running_mean
from gearbench.analysis.track import Track, turning_rows
from gearbench.log.model import Floats
from gearbench.units import ARCMIN_PER_RAD

# Student's t at 95 %, by degrees of freedom; beyond these it is near enough to the last.
_T95 = (12.71, 4.30, 3.18, 2.78, 2.57, 2.45, 2.36, 2.31, 2.26, 2.2)


def measure_rocked(
    time_s: Floats, track: Track, accuracy_rad: float, scale: float
) -> Backlash | None:
    """`scale` refers the rocked shaft's angles to the output. None without a whole swing."""
    reach = _smoothing_reach(track)
    smooth_rad = running_mean(track.angle_rad, reach)
    noise_rad = track.noise_rad / (2 * reach + 1) ** 0.5
    low_rad, high_rad = np.quantile(smooth_rad, [0.005, 0.995])
    swing_rad = max(0.5 * (high_rad - low_rad), 0.5 * track.count_rad + 6 * noise_rad)
    turns = turning_rows(smooth_rad, swing_rad)
    if len(turns) < 3:
        return None
    bounds = np.concatenate([[0], turns, [len(time_s) - 1]])
    levels_rad = np.array(
        [
            _held_level_rad(smooth_rad[before : after + 1], smooth_rad[turn], swing_rad, noise_rad)
            for before, turn, after in zip(bounds[:-2], turns, bounds[2:], strict=True)
        ]
    )
    swings_rad = np.abs(np.diff(levels_rad))
    # The log may begin or end in mid-gap, and a push may stop short of the flank.
    inner_rad = swings_rad[1:-1] if len(swings_rad) > 2 else swings_rad.max(keepdims=True)
    usual_rad = float(np.quantile(inner_rad, 0.7, method="lower"))
    whole = swings_rad >= usual_rad - max(1.01 * track.count_rad, 0.1 * usual_rad)
    whole[[0, -1]] &= swings_rad[[0, -1]] >= inner_rad.min() - track.noise_rad - 1e-12
    swings_rad = swings_rad[whole]

    count = len(swings_rad)
    mean_rad = float(swings_rad.mean())
    sd_rad = float(np.std(swings_rad, ddof=1)) if count > 1 else None
    # Two swings share each flank reading, so half of them are independent.
    repeats = max(count // 2, 1)
    scatter_rad = _T95[min(repeats, len(_T95)) - 1] * (sd_rad or track.noise_rad) / repeats**0.5
    # An error of `accuracy` twice a turn stretches a small swing by twice that share.
    stretch_rad = 2 * accuracy_rad * min(mean_rad, 1.0)
    to_arcmin = abs(scale) * ARCMIN_PER_RAD
    mean_arcmin = mean_rad * to_arcmin
    u95_arcmin = float(np.linalg.norm([track.count_rad, scatter_rad, stretch_rad])) * to_arcmin
    at_deg = float(np.degrees(levels_rad.mean() * scale))
    return Backlash(
        mean_arcmin=mean_arcmin,
        u95_arcmin=u95_arcmin,
        min_arcmin=mean_arcmin,
        min_u95_arcmin=u95_arcmin,
        min_at_deg=at_deg,
        max_arcmin=mean_arcmin,
        max_u95_arcmin=u95_arcmin,
        max_at_deg=at_deg,
        reversals=count,
        repeatability_arcmin=None if sd_rad is None else sd_rad * to_arcmin,
        predicted_arcmin=None,
        each_reversal=tuple(
            Reversal(float(time), at_deg, float(swing) * to_arcmin)
            for time, swing in zip(time_s[turns[1:]][whole], swings_rad, strict=True)
        ),
    )


def _smoothing_reach(track: Track) -> int:
    """More rows where the noise is a good part of the swing."""
    if not track.noise_rad:
        return 0
    return int(np.clip(40 * track.noise_rad / np.std(track.angle_rad), 2, 12))


def _held_level_rad(
    angle_rad: Floats, extreme_rad: float, swing_rad: float, noise_rad: float
) -> float:
    """Where the shaft stayed longest, near a flank. The extreme includes noise and overshoot."""
    near_rad = np.sort(angle_rad[np.abs(angle_rad - extreme_rad) <= 0.8 * swing_rad])
    band_rad = max(5 * noise_rad, swing_rad / 10)
    ends = np.searchsorted(near_rad, near_rad + band_rad, "right")
    start = int(np.argmax(ends - np.arange(len(ends))))
    return float(np.median(near_rad[start : ends[start]]))
