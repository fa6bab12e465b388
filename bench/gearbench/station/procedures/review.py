"""Acts on interim results: ends a quick run once it is decided, and warns of hidden play.

Each further look at the data is a further chance to pass a unit that is just over its limit. So
the looks follow the Haybittle–Peto rule: a run ends early only at three standard uncertainties from
the limit, and the full test keeps its usual two.
"""

from concurrent.futures import Future
from typing import Protocol

import numpy as np

from gearbench.fixture.model import Fixture
from gearbench.station.procedures.procedure import Coverage, may_lag
from gearbench.station.signals.sensors import count_deg, sensors_of
from gearbench.station.signals.strokes import glances
from gearbench.station.signals.tracker import SampleBatch
from gearbench.verdict.result import Check, Result

EARLY_MARGIN_U95 = 1.5

_MOST_LOOKS = 6
_LONGEST_PAUSE_S = 20.0
_LITTLE_PLAY_DEG = 4 / 60  # and one count more: only then is hidden play worth an analysis
_MOST_LAG_S = 0.003  # an AS5600's slowest filter takes 2.2 ms, and its delay looks like play
_MOST_GLANCES = 20_000
_MOST_PLAY_DEG = 3.0  # of a very loose printed train
_STEP_TILT = 1.5  # a step tilts a fitted line by at most this times its height over the span
_HIDDEN_PLAY = (
    "No play is showing. If a weight or a spring holds one flank, balance the output or add drag."
)


class Judge(Protocol):
    def prepare(self) -> None: ...

    def judge(self) -> Future[Result | None]: ...


class Review:
    def __init__(self, fixture: Fixture, judge: Judge) -> None:
        self.is_decided = False
        self.wants_pause = False  # a motor should stand until the result has come
        self.warning: str | None = None
        self._quick, self._judge = fixture.quick, judge
        self._little_play_deg = _LITTLE_PLAY_DEG + count_deg(sensors_of(fixture)["output"])
        self._lag_s = _MOST_LAG_S if may_lag(fixture) else 0.0
        self._path = _ThinnedPath()
        self._looks = 0
        self._due: Coverage | None = None
        self._due_at_s = 0.0
        self._pending: tuple[Coverage, Future[Result | None]] | None = None
        self._is_prepared = False
        self._may_be_hidden = False

    def follow(self, batch: SampleBatch, coverage: Coverage | None) -> None:
        if self._quick and not self._is_prepared:
            self._is_prepared = True
            self._judge.prepare()
        if self._looks < _MOST_LOOKS and not self.is_decided:
            self._path.add(batch)
            if coverage and self._is_worth_a_look(coverage):
                self._due, self._due_at_s = coverage, batch.end_s
        if self._due and not self._pending and not self.is_decided:
            self._looks += 1
            self._pending, self._due = (self._due, self._judge.judge()), None
        if self._pending and self._pending[1].done():
            (covered, future), self._pending = self._pending, None
            if result := future.result():
                self._conclude(result, covered)
        awaited = self._due or (self._pending and self._pending[0])
        is_recent = batch.end_s - self._due_at_s < _LONGEST_PAUSE_S
        may_end = self._quick and not self.is_decided and awaited == Coverage.ENOUGH
        self.wants_pause = may_end and is_recent

    def _is_worth_a_look(self, coverage: Coverage) -> bool:
        if self._quick or self._may_be_hidden:
            return True
        is_first = coverage != Coverage.ONE_WAY and not self._looks
        return is_first and self._path.least_play_deg(self._lag_s) < self._little_play_deg

    def _conclude(self, result: Result, coverage: Coverage) -> None:
        if coverage == Coverage.ONE_WAY:
            self.is_decided = self._quick and has_wrong_gears(result, self._path.travel_deg)
            return
        codes = {finding.code for finding in result.findings}
        self._may_be_hidden = "one_flank" in codes
        # At one speed a sensor's lag can mask the play, so the next look has to tell.
        is_hidden = self._may_be_hidden and "single_speed" not in codes
        self.warning = _HIDDEN_PLAY if is_hidden else None
        self.is_decided = self._quick and is_decided(result, coverage)


def has_wrong_gears(result: Result, travel_deg: float) -> bool:
    """All that one stroke can prove: in it, a weight that crosses the play looks like a fault."""
    failed = {check.name: check for check in result.checks if check.verdict == "fail"}
    ratio = failed.get("ratio")
    if "direction" in failed:
        return True
    if not (ratio and ratio.value and _is_sure(ratio)):
        return False
    return _margin(ratio) / abs(ratio.value) * travel_deg > _STEP_TILT * _MOST_PLAY_DEG


def is_decided(result: Result, coverage: Coverage) -> bool:
    """One sure failure is enough. A pass takes every check, and every position both ways."""
    sure = [check for check in result.checks if _is_sure(check)]
    if any(check.verdict == "fail" for check in sure):
        return True
    all_sure = len(sure) == len(result.checks) and result.verdict != "inconclusive"
    return all_sure and coverage == Coverage.ENOUGH


def _is_sure(check: Check) -> bool:
    if check.verdict == "inconclusive" or check.value is None or check.u95 is None:
        return False
    return _margin(check) >= EARLY_MARGIN_U95 * check.u95


def _margin(check: Check) -> float:
    """How far a measured figure is from the nearer limit."""
    assert check.value is not None
    limits = [limit for limit in (check.low, check.high) if limit is not None]
    return min((abs(check.value - limit) for limit in limits), default=np.inf)


class _ThinnedPath:
    """Both angles over the whole run, in a bounded number of points."""

    def __init__(self) -> None:
        self._points: list[tuple[float, float, float]] = []
        self._seen = 0
        self._stride = 1

    def add(self, batch: SampleBatch) -> None:
        for glance in glances(batch):
            self._seen += 1
            if self._seen % self._stride == 0:
                self._points.append(glance)
        if len(self._points) > _MOST_GLANCES:
            self._points, self._stride = self._points[::2], 2 * self._stride

    @property
    def travel_deg(self) -> float:
        """Of the output."""
        return float(np.ptp([output_deg for _, _, output_deg in self._points]))

    def least_play_deg(self, lag_s: float) -> float:
        """The gap between a line for each direction, less what a sensor's lag could add to it."""
        time_s, input_deg, output_deg = np.array(self._points).T
        direction = np.sign(np.gradient(input_deg))
        terms = np.column_stack([direction, input_deg, np.ones_like(direction)])
        moving = direction != 0
        half_gap_deg = np.linalg.lstsq(terms[moving], output_deg[moving])[0][0]
        speed_deg_s = np.abs(np.gradient(output_deg)[moving] / np.gradient(time_s)[moving]).mean()
        return 2 * float(abs(half_gap_deg) - lag_s * speed_deg_s)
