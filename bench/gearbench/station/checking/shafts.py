"""Polarity and counts per turn, from a person turning each shaft clockwise.

Polarity comes only from what the person saw turn, never from the predicted ratio: if it did, the
direction check could not fail.
"""

from dataclasses import dataclass

import numpy as np

from gearbench.fixture.model import Sensor, Side
from gearbench.station.checking.checkup import Checkup
from gearbench.station.checking.person import Task
from gearbench.station.checking.watch import Watch
from gearbench.station.signals.sensors import OTHER_SIDE, SHAFT_FLAGS

_HAND_TOLERANCE = 0.03  # how well a person can make one turn
_ABSOLUTE_TOLERANCE = 0.1
_FEWEST_COUNTS = 8
_FEWEST_ABSOLUTE_DEG = 2.0
_PART_TURN_DEG = 45.0
_NUDGE_TURNS = 0.1  # a shaft that moved less was not meant to go round
_COMMON_PPR = (
    *(12, 16, 20, 24, 32, 48, 50, 64, 96, 100, 128, 200, 250, 256, 300, 360, 400, 500, 512),
    *(600, 720, 800, 1000, 1024, 1200, 1500, 1800, 2000, 2048, 2500, 3000, 3600, 4000, 4096),
    *(5000, 8192, 10_000),
)


@dataclass(frozen=True)
class _Turn:
    counts: int  # 0 if the shaft's sensor showed no movement
    other_counts: int
    lost_counts: bool


def check_shafts(watch: Watch, checkup: Checkup) -> None:
    if watch.fixture.locked:
        checkup.note("not_tested", "A shaft is locked, so counts per turn were not tested.")
        return
    for shaft in OTHER_SIDE:
        if watch.sensors[shaft].kind == "steps":
            continue
        prompt = (
            f"Mark the {shaft} shaft, and turn it exactly once, clockwise as seen from the input's "
            "end. If it cannot go all the way round, leave it where it was."
        )
        turn = _observe(watch, shaft, Task(prompt, turn=(shaft, 360)))
        if not watch.has_settled:
            checkup.note("not_tested", "The shafts never came to rest, so no turn was counted.")
            return
        if _is_swapped(watch, shaft, turn):
            _report_swapped(shaft, checkup)
            return
        is_attended = watch.person.has_keyboard or "turn_counts" in checkup.readings.get(
            "input", {}
        )
        if not _was_left_or_nudged(watch, shaft, turn):
            _judge_whole_turn(watch, shaft, turn, checkup)
        elif is_attended:
            _check_part_turn(watch, shaft, checkup)
        else:
            message = "Nothing was turned, so polarity and counts per turn were not tested."
            checkup.note("not_tested", message)
            return


def _observe(watch: Watch, shaft: Side, task: Task) -> _Turn:
    start, flags = dict(watch.counts), 0
    least = {name: _least_counts(sensor) for name, sensor in watch.sensors.items()}

    def either() -> float:
        return sum(abs(watch.counts[name] - start[name]) / least[name] for name in start)

    for batch in watch.during(task, either, noise=1):
        flags |= int(np.bitwise_or.reduce(batch.rows.flags))
    moved = {name: watch.counts[name] - start[name] for name in start}
    moved = {name: counts * (abs(counts) >= least[name]) for name, counts in moved.items()}
    lost = SHAFT_FLAGS[shaft].count_error | SHAFT_FLAGS[shaft].too_fast
    return _Turn(moved[shaft], moved[OTHER_SIDE[shaft]], bool(flags & lost))


def _least_counts(sensor: Sensor) -> float:
    return _FEWEST_ABSOLUTE_DEG / 360 * sensor.counts_per_rev if sensor.absolute else _FEWEST_COUNTS


def _was_left_or_nudged(watch: Watch, shaft: Side, turn: _Turn) -> bool:
    """People try a stiff output before they give up, and that can move both shafts a little."""
    if not watch.scaled:
        return not (turn.counts or turn.other_counts)
    own_turns = abs(turn.counts) / watch.sensors[shaft].counts_per_rev
    other_turns = abs(turn.other_counts) / watch.sensors[OTHER_SIDE[shaft]].counts_per_rev
    gain = _other_turns_per_turn(watch, shaft)
    if gain is None:  # a reducer's input outruns its output; its output may hardly move
        gain = 1.0 if shaft == "output" else 0.0
    return own_turns <= _NUDGE_TURNS and other_turns <= gain / 2


def _other_turns_per_turn(watch: Watch, shaft: Side) -> float | None:
    """How far the other shaft should go when this one is turned once."""
    train = watch.fixture.train
    return abs(float(train.ratio)) ** (-1 if shaft == "input" else 1) if train else None


def _is_swapped(watch: Watch, shaft: Side, turn: _Turn) -> bool:
    """Whether the other sensor made the turn, and this one what the other shaft should have."""
    own, other = (watch.sensors[name].counts_per_rev for name in (shaft, OTHER_SIDE[shaft]))
    gain = _other_turns_per_turn(watch, shaft)

    def near(seen: int, expected: float) -> bool:
        return abs(abs(seen) - expected) <= _ABSOLUTE_TOLERANCE * expected

    def turned_once(counts: int, per_rev: int, far_counts: int, far_per_rev: int) -> bool:
        if gain is None:  # a unit of unknown ratio is taken to be a reducer
            return near(counts, per_rev) and (abs(far_counts) < far_per_rev) == (shaft == "input")
        return near(counts, per_rev) and near(far_counts, gain * far_per_rev)

    # The sensors may have changed shafts or, if they are of one kind, only their plugs.
    one_kind = watch.sensors["input"].kind == watch.sensors["output"].kind
    scales = [(other, own), (own, other)] if one_kind else [(other, own)]
    swapped = any(
        turned_once(turn.other_counts, per_rev, turn.counts, far_per_rev)
        for per_rev, far_per_rev in scales
    )
    return watch.scaled and swapped and not turned_once(turn.counts, own, turn.other_counts, other)


def _judge_whole_turn(watch: Watch, shaft: Side, turn: _Turn, checkup: Checkup) -> None:
    sensor, counts = watch.sensors[shaft], abs(turn.counts)
    if not counts:
        _report_dead(shaft, checkup)
        return
    checkup.read(shaft, turn_counts=turn.counts)
    if turn.lost_counts:
        message = f"The {shaft}'s sensor lost counts. Check its wiring, and turn it more slowly."
        checkup.fault("count_errors", message)
        return
    error = abs(counts / sensor.counts_per_rev - 1)
    if not watch.scaled:
        checkup.advise(shaft, sensor=sensor.kind)
        if common := _common_counts(shaft, counts, checkup):
            checkup.advise(shaft, counts_per_rev=common)
    elif sensor.absolute and error > _ABSOLUTE_TOLERANCE:
        checkup.fault(
            "wrong_counts",
            f"The {shaft}'s sensor saw {counts / sensor.counts_per_rev:.2f} turns. If it was one, "
            "the magnet slips or is magnetised along its axis, not across it.",
        )
    elif not sensor.absolute and error > _HAND_TOLERANCE:
        _report_counts(shaft, counts, sensor.counts_per_rev, checkup)
    elif not sensor.absolute:
        _note_rivals(shaft, counts, sensor.counts_per_rev, checkup)
    _judge_polarity(watch, shaft, turn, checkup)


def _report_counts(shaft: Side, counts: int, stated: int, checkup: Checkup) -> None:
    message = (
        f"One turn of the {shaft} gave {counts:,} counts, and the fixture says {stated:,}. "
        "An encoder's label gives ppr, a quarter of its counts."
    )
    if common := _common_counts(shaft, counts, checkup):
        message += f" This one's should say {common // 4}."
        checkup.mismatch("wrong_counts", message, shaft, counts_per_rev=common)
    else:
        checkup.fault("wrong_counts", message)


def _common_counts(shaft: Side, counts: int, checkup: Checkup) -> int | None:
    """A turn by hand is too rough to be the figure itself: it can only pick a known one."""
    nearest = 4 * min(_COMMON_PPR, key=lambda ppr: abs(counts / (4 * ppr) - 1))
    if abs(counts / nearest - 1) <= _HAND_TOLERANCE:
        _note_rivals(shaft, counts, nearest, checkup)
        return nearest
    checkup.note(
        "not_tested",
        f"No common encoder has about {counts:,} counts. Take the {shaft}'s ppr from its "
        "label, and check that its coupling holds and that the sensors are not swapped.",
    )
    return None


def _note_rivals(shaft: Side, counts: int, taken: int, checkup: Checkup) -> None:
    """A hand cannot always tell 4000 from 4096."""
    rivals = [
        4 * ppr
        for ppr in _COMMON_PPR
        if 4 * ppr != taken and abs(counts / (4 * ppr) - 1) < _HAND_TOLERANCE / 2
    ]
    if rivals:
        checkup.note(
            "assumed",
            f"One turn of the {shaft} gave {counts:,} counts, which fits {rivals[0]:,} as well as "
            f"{taken:,}. Check the encoder's label.",
        )


def _judge_polarity(watch: Watch, shaft: Side, turn: _Turn, checkup: Checkup) -> None:
    counts_down = turn.counts < 0
    if counts_down == watch.sensors[shaft].invert:
        return
    if not watch.scaled:
        checkup.advise(shaft, invert=counts_down)
        return
    message = (
        f"The {shaft}'s sensor counts {'down' if counts_down else 'up'} as it turns clockwise, "
        "and the fixture says the opposite."
    )
    checkup.mismatch("wrong_polarity", message, shaft, invert=counts_down)


def _check_part_turn(watch: Watch, shaft: Side, checkup: Checkup) -> None:
    """For a worm, which turns only from its input, and a joint, which does not turn fully."""
    way = "clockwise" if shaft == "input" else "until the output has gone clockwise"
    prompt = f"Turn the input {way} by about {_PART_TURN_DEG:g}°, or as far as it easily goes."
    turn = _observe(watch, shaft, Task(prompt, turn=(shaft, _PART_TURN_DEG)))
    if not turn.counts:
        if turn.other_counts:
            _report_dead(shaft, checkup)
        elif watch.person.has_keyboard:  # so someone is there, and has tried
            message = f"No movement of the {shaft} was seen. Check its sensor's supply and wires."
            checkup.fault("no_motion", message)
        else:
            checkup.note("not_tested", f"The {shaft} was not turned.")
        return
    _judge_polarity(watch, shaft, turn, checkup)
    if watch.sensors[shaft].absolute:
        return
    message = f"The {shaft} made no whole turn, so its counts per turn rest on the encoder's label."
    if watch.scaled and watch.fixture.train and shaft == "output" and turn.other_counts:
        input_counts_per_rev = checkup.fixture.get("input", {}).get("counts_per_rev")
        input_turns = turn.other_counts / int(
            input_counts_per_rev or watch.sensors["input"].counts_per_rev
        )
        implied = abs(turn.counts / input_turns * watch.fixture.train.ratio)
        message += f" If the fixture's stages are right, they are about {implied:,.0f}."
    checkup.note("not_tested", message)


def _report_swapped(shaft: Side, checkup: Checkup) -> None:
    checkup.fault(
        "swapped_sensors",
        f"You turned the {shaft} once, but it was the {OTHER_SIDE[shaft]}'s sensor that went once "
        "round. Swap the two sensors' plugs, and check again.",
    )


def _report_dead(shaft: Side, checkup: Checkup) -> None:
    checkup.fault(
        "no_motion",
        f"The {OTHER_SIDE[shaft]} moved, but the {shaft}'s sensor did not. Check its supply, "
        "both of its signal wires and its coupling, and that the two sensors are not swapped.",
    )
