"""Coaches a person who turns the unit by hand.

The plan is a slow stroke each way, a fast one each way, and a last reversal. A stroke is full after
a little more than one turn of the slower shaft, which parts once-a-turn errors from the ratio; two
speeds part a sensor's lag from backlash. Travel is read from each shaft's own sensor, never
inferred from the predicted ratio, which is what is under test.

People and units depart from the plan, and the run still has to end:

- Where such a turn is out of reach, a stroke is also full after some time of turning.
- Strokes that stay short (a joint with end stops) or at one speed count too, but twice as many.
- A unit that only ever runs one way, or a person who walks away, ends it with what there is.
"""

from gearbench.fixture.model import Fixture, Sensor
from gearbench.station.procedures.procedure import Advice, unless_deserted
from gearbench.station.signals.sensors import count_deg, sensors_of
from gearbench.station.signals.strokes import Stroke, Strokes, glances
from gearbench.station.signals.tracker import Batch

_ASKED_DEG = 400.0
_FULL_DEG = 370.0  # for one who reverses a little before being asked
_FULL_S = 40.0
_ONE_WAY_S = 3 * _FULL_S
_REVERSALS = 4
_REVERSALS_OFF_PLAN = 8
_SPEED_CONTRAST = 1.5
_SHORTEST_SHARE = 0.25  # of the longest stroke; less is a false start
_ROCKING_SHARE = 0.05  # of a full stroke
_SHORTEST_DEG = 2.0
_SHORTEST_S = 1.0
_OUTPUT_DUE_DEG = 15.0  # beyond any play


class Cranking:
    def __init__(self, fixture: Fixture) -> None:
        sensors = sensors_of(fixture)
        self._input = Strokes(_noise_deg(sensors["input"]))
        self._output = Strokes(_noise_deg(sensors["output"]))
        self._output_due_deg = max(3 * 360, _OUTPUT_DUE_DEG * abs(float(fixture.train.ratio)))

    def advance(self, batch: Batch) -> Advice:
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
        hurry = len(before) < _REVERSALS or not _has_two_speeds(before)
        if _share(current) >= 1:
            prompt = "Now reverse, and turn twice as fast" if len(before) == 1 else "Now reverse"
            direction = -current.direction
        else:
            pace = "slowly" if len(before) < 2 else "fast" if hurry else "a little further"
            prompt, direction = f"Keep turning {pace}", current.direction
        planned = sum(min(_share(stroke), 1) for stroke in [*before, current]) / (_REVERSALS + 0.25)
        progress = max(planned, len(before) / (_REVERSALS_OFF_PLAN + 0.25))
        enough = _counts(current, longest) and len(before) >= _reversals_needed(before)
        done = enough or current.moving_s > _ONE_WAY_S
        warning = self._of_dead_sensor(longest) or _of_short_strokes(every, before, current)
        return Advice(prompt, direction, progress, warning, done)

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


def _reversals_needed(strokes: list[Stroke]) -> int:
    both_ways = {stroke.direction for stroke in strokes if _is_full(stroke)} == {1, -1}
    return _REVERSALS if both_ways and _has_two_speeds(strokes) else _REVERSALS_OFF_PLAN
