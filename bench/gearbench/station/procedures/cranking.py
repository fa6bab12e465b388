"""Coaches a person who turns the unit by hand.

The plan is a slow stroke each way, a fast one each way, and a last reversal. A stroke is full after
a little more than one turn of the slower shaft, which parts once-a-turn errors from the ratio; two
speeds part a sensor's lag from backlash. Travel is read from each shaft's own sensor, never
inferred from the predicted ratio, which is what is under test. A quick run may end after
the second stroke, so there the two speeds are asked for within each of the first two.

People and units depart from the plan, and the run still has to end:

- Where such a turn is out of reach, a stroke is also full after some time of turning.
- Strokes that stay short (a joint with end stops) or at one speed count too, but twice as many.
- A unit that only ever runs one way, or a person who walks away, ends it with what there is.
"""

from gearbench.fixture.model import Fixture, Sensor
from gearbench.station.procedures.procedure import (
    Advice,
    Coverage,
    may_lag,
    quick_progress,
    unless_deserted,
)
from gearbench.station.signals.sensors import count_deg, sensors_of
from gearbench.station.signals.strokes import Stroke, StrokeTracker, glances
from gearbench.station.signals.tracker import SampleBatch

_ASKED_DEG = 400.0
_FULL_DEG = 370.0  # for one who reverses a little before being asked
_FULL_S = 40.0
_ONE_WAY_S = 3 * _FULL_S
_QUICK_TURN_S = 110.0  # a quick run's stroke goes on to a whole turn, if that takes no longer
_REVERSALS = 4
_REVERSALS_OFF_PLAN = 8
_SPEED_CONTRAST = 1.5
_SHORTEST_SHARE = 0.25  # of the longest stroke; less is a false start
_ROCKING_SHARE = 0.05  # of a full stroke
_SHORTEST_DEG = 2.0
_SHORTEST_S = 1.0
_OUTPUT_DUE_DEG = 15.0  # beyond any play
_HIGH_RATIO = 200  # assumed where there is no stage


class Cranking:
    def __init__(self, fixture: Fixture) -> None:
        sensors = sensors_of(fixture)
        self._input = StrokeTracker(_noise_deg(sensors["input"]))
        self._output = StrokeTracker(_noise_deg(sensors["output"]))
        ratio = abs(float(fixture.train.ratio)) if fixture.train else _HIGH_RATIO
        self._output_due_deg = max(3 * 360, _OUTPUT_DUE_DEG * ratio)
        self._quick = fixture.quick
        self._changes_pace = fixture.quick and may_lag(fixture)
        self._strokes_announced = 0

    def advance(self, batch: SampleBatch) -> Advice:
        for time_s, input_deg, output_deg in glances(batch):
            self._input.add(time_s, input_deg, output_deg)
            self._output.add(time_s, output_deg, output_deg)
        leading = self._input if self._input.all else self._output
        advice = self._advise(list(leading.all))
        return unless_deserted(advice, batch.end_s, leading.moved_at_s)

    def _advise(self, every: list[Stroke]) -> Advice:
        if not every:
            return Advice("Turn the input slowly, either way", direction=1)
        longest = max(stroke.length for stroke in every)
        counted = [stroke for stroke in every[:-1] if _counts(stroke, longest)]
        *before, current = _alternating([*counted, every[-1]])
        share = self._asked_share(current)
        if share >= 1:
            prompt = "Now reverse, and turn twice as fast" if len(before) == 1 else "Now reverse"
            direction = -current.direction
        else:
            prompt, direction = f"Keep turning {self._pace(before, current)}", current.direction
        shares = [*map(self._asked_share, before), share]
        planned = sum(min(each, 1) for each in shares) / (_REVERSALS + 0.25)
        progress = max(planned, len(before) / (_REVERSALS_OFF_PLAN + 0.25))
        if self._quick:
            progress = quick_progress(progress, 2 / (_REVERSALS + 0.25))
        enough = _counts(current, longest) and len(before) >= _reversals_needed(before)
        done = enough or current.moving_s > _ONE_WAY_S
        warning = self._of_dead_sensor(longest) or _of_short_strokes(every, before, current)
        covered = [*before, current] if share >= _FULL_DEG / _ASKED_DEG else before
        return Advice(prompt, direction, progress, warning, done, self._new_coverage(covered))

    def _asked_share(self, stroke: Stroke) -> float:
        """A quick run may have no later, faster stroke that shows the rest of the turn."""
        turn_share = stroke.slower_deg / _ASKED_DEG
        is_in_reach = stroke.moving_s <= _QUICK_TURN_S * turn_share
        return turn_share if self._quick and is_in_reach else _share(stroke)

    def _pace(self, before: list[Stroke], current: Stroke) -> str:
        if len(before) < 2:
            is_late = self._asked_share(current) > 0.5
            return "twice as fast" if self._changes_pace and is_late else "slowly"
        is_last = len(before) >= _REVERSALS and _has_two_speeds(before)
        return "a little further" if is_last else "fast"

    def _new_coverage(self, strokes: list[Stroke]) -> Coverage | None:
        if len(strokes) <= self._strokes_announced:
            return None
        self._strokes_announced = len(strokes)
        # Strokes that stay short after two reminders are taken to run between end stops.
        whole_turns = [stroke for stroke in strokes if stroke.slower_deg >= _FULL_DEG]
        if _is_full_both_ways(whole_turns) or len(strokes) >= _REVERSALS:
            return Coverage.ENOUGH
        return Coverage.BOTH_WAYS if len(strokes) > 1 else Coverage.ONE_WAY

    def _of_dead_sensor(self, longest_deg: float) -> str | None:
        if not self._output.all and longest_deg > self._output_due_deg:
            return "The output has not moved. Check its sensor and coupling."
        if not self._input.all and longest_deg > 90:
            return "The input has not moved. Check its sensor and coupling."
        return None


def _of_short_strokes(every: list[Stroke], before: list[Stroke], current: Stroke) -> str | None:
    only_rocks = len(every) > _REVERSALS_OFF_PLAN and max(map(_share, every)) < _ROCKING_SHARE
    if only_rocks or (before and not _is_full(before[-1]) and _share(current) < 1):
        return "Go on until told to reverse, or from end stop to end stop."
    return None


def _noise_deg(sensor: Sensor) -> float:
    return max(1.0, 2.5 * count_deg(sensor))


def _share(stroke: Stroke) -> float:
    return max(stroke.slower_deg / _ASKED_DEG, stroke.moving_s / _FULL_S)


def _is_full(stroke: Stroke) -> bool:
    return _share(stroke) >= _FULL_DEG / _ASKED_DEG


def _counts(stroke: Stroke, longest: float) -> bool:
    deliberate = stroke.output_deg >= _SHORTEST_DEG or stroke.moving_s >= _SHORTEST_S
    long = stroke.length >= _SHORTEST_SHARE * longest or _share(stroke) >= _SHORTEST_SHARE
    return deliberate and long


def _alternating(strokes: list[Stroke]) -> list[Stroke]:
    """Strokes the same way, with only a false start between them, are one."""
    joined: list[Stroke] = []
    for stroke in strokes:
        if joined and joined[-1].direction == stroke.direction:
            first = joined.pop()
            moving_s = first.moving_s + stroke.moving_s
            ends = (first.start, stroke.end, first.output_start_deg, stroke.output_end_deg)
            stroke = Stroke(*ends, moving_s)
        joined.append(stroke)
    return joined


def _has_two_speeds(strokes: list[Stroke]) -> bool:
    speeds = [stroke.length / stroke.moving_s for stroke in strokes if stroke.moving_s]
    return bool(speeds) and max(speeds) >= _SPEED_CONTRAST * min(speeds)


def _is_full_both_ways(strokes: list[Stroke]) -> bool:
    return {stroke.direction for stroke in strokes if _is_full(stroke)} == {1, -1}


def _reversals_needed(strokes: list[Stroke]) -> int:
    by_plan = _is_full_both_ways(strokes) and _has_two_speeds(strokes)
    return _REVERSALS if by_plan else _REVERSALS_OFF_PLAN
