"""The hysteresis loop as it grows, in a bounded number of points.

It is only a picture, drawn with the predicted ratio or, with no stage, the one seen so far.
No figure comes from it.
"""

import numpy as np

from gearbench.arrays import Floats
from gearbench.fixture.model import Fixture
from gearbench.report.thinning import extremes
from gearbench.station.updates import Update
from gearbench.units import ARCMIN_PER_DEG

MOST_POINTS = 3000
_BUCKETS = MOST_POINTS // 4  # two points each, which leaves room to grow before the next thinning
_LEAST_FIT_DEG = 1.0


class Loop:
    """Play against angle; with a locked shaft, against torque, or time if there is no load cell."""

    def __init__(self, fixture: Fixture) -> None:
        self._locked = fixture.locked
        self._has_cell = bool(fixture.output_torque or fixture.input_torque)
        self._is_predicted = fixture.train is not None
        self._ratio = float(fixture.train.ratio) if fixture.train else 1.0
        self._points: Floats = np.empty((2, 0))  # replaced, never changed: other threads read it

    def add(self, update: Update) -> None:
        points = np.hstack([self._points, self._new_points(update)])
        if not (self._is_predicted or self._locked):
            points = self._levelled(points)
        if points.shape[1] > MOST_POINTS:
            points = points[:, extremes(points[0], points[1], _BUCKETS)]
        self._points = points

    def to_dict(self) -> dict[str, object]:
        x, y = self._points
        title, x_title, y_title = self._titles()
        return {
            "title": title,
            "x_title": x_title,
            "y_title": y_title,
            "x": x.round(5).tolist(),
            "y": y.round(3).tolist(),
        }

    def _levelled(self, points: Floats) -> Floats:
        """Redrawn with the ratio that fits them best."""
        output_deg = points[0]
        input_deg = (output_deg - points[1] / ARCMIN_PER_DEG) * self._ratio
        if not len(output_deg) or min(np.ptp(input_deg), np.ptp(output_deg)) < _LEAST_FIT_DEG:
            return points
        self._ratio = float(np.polyfit(output_deg, input_deg, 1)[0]) or self._ratio
        return np.array([output_deg, ARCMIN_PER_DEG * (output_deg - input_deg / self._ratio)])

    def _titles(self) -> tuple[str, str, str]:
        if not self._locked:
            return "Hysteresis loop", "Output angle (°)", "Output less input/ratio (arcmin)"
        shaft = "input" if self._locked == "output" and not self._is_predicted else "output"
        if self._has_cell:
            return "Hysteresis loop", "Torque (Nm)", f"Twist at the {shaft} (arcmin)"
        return "Play", "Time (s)", f"Angle at the {shaft} (arcmin)"

    def _new_points(self, update: Update) -> Floats:
        trace = update.trace
        if not self._locked:
            lead_deg = trace.output_deg - trace.input_deg / self._ratio
            return np.array([trace.output_deg, ARCMIN_PER_DEG * lead_deg])
        # One of the two is locked, and reads zero.
        twist_arcmin = ARCMIN_PER_DEG * (trace.output_deg + trace.input_deg / abs(self._ratio))
        if not self._has_cell:
            return np.array([trace.time_s, twist_arcmin])
        if update.torque_nm is None or not len(twist_arcmin):
            return np.empty((2, 0))
        return np.array([[update.torque_nm], twist_arcmin[-1:]])
