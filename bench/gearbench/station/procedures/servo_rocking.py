"""Coaches a person who rocks a servo's horn, at each of the fixture's positions.

The prompts keep a steady beat of push and let go. Only swings that the encoder sees are counted, so
a person may keep a beat of their own. A servo that jitters or hunts swings by itself, so that is
measured first, with hands off.
"""

import statistics
from dataclasses import replace
from typing import Protocol

from gearbench.errors import BenchError
from gearbench.protocol.servos import COUNTS_PER_REV
from gearbench.station.procedures.procedure import Advice, unless_deserted
from gearbench.station.signals.strokes import StrokeTracker, glances
from gearbench.station.signals.tracker import SampleBatch

_SWINGS = 8  # at each position, from pushed one way to pushed the other
_FEWEST_SWINGS = 2
_FULL_SHARE = 0.5  # of a large swing
_NOISE_DEG = 1.5 * 360 / COUNTS_PER_REV
_TOO_HARD_DEG = 10.0  # several times the play of the loosest hobby servo
_OPENING_S = 0.5
_JITTER_STROKES = 3  # within the opening, after the first: faster than a hand rocks
_PUSH_S = 2.0
_LET_GO_S = 1.5
_SHORTEST_S = 2 * (_PUSH_S + _LET_GO_S)  # time for one push each way, whatever else swings
_LAST_REST_S = 1.0


class Positioner(Protocol):
    @property
    def has_arrived(self) -> bool: ...

    def move_to(self, position_deg: float) -> None:
        """From where it stood at the start."""


class ServoRocking:
    """With no positions, the servo is rocked where it stands and never moved."""

    def __init__(self, positions_deg: tuple[float, ...], servo: Positioner) -> None:
        self._positions_deg = positions_deg
        self._servo = servo
        self._index = 0
        self._rocking: _OnePosition | None = None
        self._missed_deg: float | None = None
        if positions_deg:
            servo.move_to(positions_deg[0])

    def advance(self, batch: SampleBatch) -> Advice:
        count = len(self._positions_deg) or 1
        if not self._servo.has_arrived:
            return Advice("Hands off: the servo is moving", progress=self._index / count)
        if self._index == count:
            return self._finish()
        self._rocking = self._rocking or _OnePosition(batch.end_s)
        advice = self._rocking.advance(batch)
        if advice.done and self._rocking.jitter_deg and self._rocking.swings < _FEWEST_SWINGS:
            raise BenchError(
                "servo_fault",
                f"The servo's position jitters by {self._rocking.jitter_deg * 60:.0f}′ with hands "
                "off, and no push showed beyond that. Push harder, or calm its position loop.",
            )
        if not (advice.done and self._positions_deg):
            return replace(advice, progress=(self._index + advice.progress) / count)
        if self._rocking.swings < _FEWEST_SWINGS:
            self._missed_deg, self._index = self._positions_deg[self._index], count - 1
        self._index, self._rocking = self._index + 1, None
        self._servo.move_to((*self._positions_deg, 0.0)[self._index])
        return self.advance(batch)

    def _finish(self) -> Advice:
        if self._missed_deg is not None:  # the other positions alone must not give a pass
            raise BenchError(
                "stopped",
                f"The horn was not rocked at {self._missed_deg:+g}°, so the servo went back to its "
                "start. Run again, and push until the horn gives.",
            )
        return Advice("The servo is back at its start", progress=1, done=True)


class _OnePosition:
    def __init__(self, start_s: float) -> None:
        self.swings = 0
        self.jitter_deg: float | None = None  # known after the opening
        self._start_s = start_s
        self._strokes = StrokeTracker(_NOISE_DEG)
        self._first_push_s: float | None = None
        self._enough_at_s: float | None = None

    def advance(self, batch: SampleBatch) -> Advice:
        for time_s, _, output_deg in glances(batch):
            self._strokes.add(time_s - self._start_s, output_deg, 0)
        now_s = batch.end_s - self._start_s
        if now_s < _OPENING_S:
            return Advice("Hands off: the servo is taking hold")
        if self.jitter_deg is None:
            self._allow_for_jitter()
        lengths = [stroke.length for stroke in self._strokes.all]
        large = statistics.median(sorted(lengths)[-3:] or [0])  # one jolt must not set the scale
        # The first stroke begins at rest, and the last is under way.
        self.swings = sum(length >= _FULL_SHARE * large for length in lengths[1:-1])
        if self._enough_at_s is None and self.swings >= _SWINGS and now_s >= _SHORTEST_S:
            self._enough_at_s = now_s
        if self._enough_at_s is not None:
            return Advice("Let go", progress=1, done=now_s - self._enough_at_s >= _LAST_REST_S)
        too_hard = lengths and lengths[-1] > _TOO_HARD_DEG
        warning = "Push more gently: the motor is giving way." if too_hard else None
        progress = min(self.swings / _SWINGS, 1)
        advice = replace(self._beat(now_s), progress=progress, warning=warning)
        return unless_deserted(advice, now_s, self._strokes.moved_at_s)

    def _allow_for_jitter(self) -> None:
        lengths = [stroke.length for stroke in self._strokes.all][1:]
        self.jitter_deg = statistics.median(lengths) if len(lengths) >= _JITTER_STROKES else 0.0
        if self.jitter_deg:
            self._strokes = StrokeTracker(_NOISE_DEG + self.jitter_deg)

    def _beat(self, now_s: float) -> Advice:
        if self._first_push_s is None:
            self._first_push_s = self._strokes.moved_at_s
        pushes, since_s = divmod(now_s - (self._first_push_s or now_s), _PUSH_S + _LET_GO_S)
        if since_s >= _PUSH_S:
            return Advice("Let go")
        way = "the other way" if pushes % 2 else "one way"
        return Advice(f"Push the horn gently {way}, and hold")
