"""Keeps a unit with a thermistor running until its temperature levels off."""

from dataclasses import replace

from gearbench.station.procedures.procedure import Advice, Procedure, unless_deserted
from gearbench.station.signals.channels import SlowChannel
from gearbench.station.signals.tracker import SampleBatch

_NOTE_EVERY_S = 5.0
_SHORTEST_S = 60.0
# A first-order rise gains a tenth of its height in the last third of 2.6 time constants.
_LEVEL_SHARE = 0.1
_NOISE_C = 0.15
_MOVED_DEG = 5.0


class HeatRun:
    """Follows another procedure, for a unit that a person or a motor of its own keeps turning."""

    def __init__(self, first: Procedure, housing: SlowChannel) -> None:
        self._first: Procedure | None = first
        self._housing = housing
        self._history_c: list[float] = []
        self._rest_deg = 0.0
        self._moved_at_s: float | None = None

    def advance(self, batch: SampleBatch) -> Advice:
        if self._housing.value is not None and batch.end_s >= len(self._history_c) * _NOTE_EVERY_S:
            self._history_c.append(self._housing.value)
        if abs(batch.input_deg[-1] - self._rest_deg) > _MOVED_DEG:
            self._rest_deg, self._moved_at_s = batch.input_deg[-1], batch.end_s
        if self._first:
            advice = self._first.advance(batch)
            if not advice.done:
                return replace(advice, progress=min(advice.progress, 1) / 2)
            self._first = None
        level = self._levelness(batch.end_s)
        prompt = "Keep it running until its temperature levels off"
        advice = Advice(prompt, progress=(1 + level) / 2, done=level >= 1)
        return unless_deserted(advice, batch.end_s, self._moved_at_s)

    def _levelness(self, time_s: float) -> float:
        """From 0 to 1."""
        history = self._history_c
        if not history:
            return 1.0  # the thermistor is faulty, which the result will say
        lately_c = abs(history[-1] - history[2 * (len(history) - 1) // 3])
        allowed_c = max(_LEVEL_SHARE * abs(history[-1] - history[0]), _NOISE_C)
        return min(allowed_c / max(lately_c, allowed_c), time_s / _SHORTEST_S)
