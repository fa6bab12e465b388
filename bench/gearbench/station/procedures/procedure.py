"""What the ways of testing a unit have in common."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Protocol

import numpy as np

from gearbench.fixture.model import Fixture
from gearbench.station.signals.tracker import SampleBatch

_WAIT_TO_BEGIN_S = 60.0
_WAIT_TO_GO_ON_S = 15.0
_WARN_BEFORE_S = 10.0
_HINT_AFTER_S = 8.0
_QUICK_PROGRESS = 0.9  # of the bar, for the part after which most quick runs end
_UNSEEN = "No movement so far. If you are turning it, test the wiring with `gearbench check`."
_DESERTED = "Nothing is moving. Carry on, or the run will end with what it has."


class Coverage(Enum):
    """How much of the unit a log has seen."""

    ONE_WAY = auto()
    BOTH_WAYS = auto()  # but perhaps not its loosest place
    ENOUGH = auto()  # for a pass


@dataclass(frozen=True)
class Advice:
    prompt: str
    direction: int = 0
    progress: float = 0.0
    warning: str | None = None
    done: bool = False
    coverage: Coverage | None = None  # given once, at each moment when the log is worth judging


class Procedure(Protocol):
    def advance(self, batch: SampleBatch) -> Advice:
        """Look at new samples before they are logged. Raises BenchError to end the run at once."""


class Timed:
    """For a run that only its duration ends. The procedure steers until it has had enough."""

    def __init__(self, procedure: Procedure, duration_s: float) -> None:
        self._procedure = procedure
        self._duration_s = duration_s
        self._has_enough = False

    def advance(self, batch: SampleBatch) -> Advice:
        progress = batch.end_s / self._duration_s
        if not self._has_enough:
            advice = self._procedure.advance(batch)
            self._has_enough = advice.done
            if not advice.done:
                warning = None if advice.warning == _DESERTED else advice.warning
                return replace(advice, progress=progress, warning=warning)
        return Advice("Recording until the time is up", progress=progress)


def may_lag(fixture: Fixture) -> bool:
    """Whether it takes two speeds to tell a sensor's delay from play. A counter has no delay."""
    sensors = (fixture.input, fixture.output)
    return not all(sensor and sensor.kind in ("quadrature", "steps") for sensor in sensors)


def quick_progress(progress: float, first_look_at: float) -> float:
    """Stretches the full test's progress, so that a quick run ends with the bar nearly full."""
    return float(np.interp(progress, [0, first_look_at, 1], [0, _QUICK_PROGRESS, 1]))


def unless_deserted(advice: Advice, time_s: float, moved_at_s: float | None) -> Advice:
    """A person who walks away ends the run, and the analysis says what was missing."""
    ends_at_s = _WAIT_TO_BEGIN_S if moved_at_s is None else moved_at_s + _WAIT_TO_GO_ON_S
    if time_s >= ends_at_s - _WARN_BEFORE_S:
        return replace(advice, warning=_DESERTED, done=advice.done or time_s >= ends_at_s)
    if moved_at_s is None and time_s >= _HINT_AFTER_S:
        return replace(advice, warning=_UNSEEN)
    return advice
