"""Which way the stepper turns, and how far, from a quarter turn out and back."""

import math

from gearbench.fixture.model import Drive, Side
from gearbench.link.board import Board
from gearbench.station.checking.checkup import Checkup
from gearbench.station.checking.person import Task
from gearbench.station.checking.watch import Watch

_TURNS = 0.25
_MOVE_S = 1.0
_SETTLE_S = 0.5
_BEYOND_PLAY_DEG = 10.0


def check_motor(watch: Watch, board: Board, drive: Drive, checkup: Checkup) -> None:
    """The motor moves only when a person says so, and only with room on both sides."""
    train = watch.fixture.train
    swing_deg = 360 * _TURNS / abs(train.ratio) if train else math.inf  # of the output, at most
    limits_deg = (drive.travel_min_deg, drive.travel_max_deg)
    if any(limit is not None and abs(limit) < swing_deg for limit in limits_deg):
        checkup.note("not_tested", "The motor was not tested: it might pass a travel limit.")
        return
    question = "Put the unit where a run starts. May the motor make a quarter turn? (y/n)"
    if not watch.person.has_keyboard or watch.answer(question, "yn") == "n":
        checkup.note("not_tested", "The motor was not tested: that takes a yes at the keyboard.")
        return
    steps = max(round(_TURNS * drive.steps_per_rev), 1)
    watch.restart(motor_steps=steps)
    watch.ask(Task("Hands off, and watch the input shaft."))
    _move(watch, board, steps, steps)
    if watch.sensors["input"].kind != "steps":
        _judge_by_encoder(watch, drive, checkup)
    elif (
        _BEYOND_PLAY_DEG < swing_deg < math.inf
        and _turns(watch, "output", checkup) * 360 < swing_deg / 50
    ):
        _report_still("output", checkup)
    else:
        question = "Did it turn clockwise, as seen from the input's end? (y/n)"
        backwards = watch.answer(question, "yn") == "n"
        _judge_sense(drive, backwards != watch.sensors["input"].invert, checkup)
    _move(watch, board, 0, steps)


def _move(watch: Watch, board: Board, target_steps: int, length_steps: int) -> None:
    speed = min(math.ceil(length_steps / _MOVE_S), board.identity.max_step_rate_hz)
    board.move(target_steps, speed, 10 * speed)
    for _ in watch.batches(length_steps / speed + _SETTLE_S):
        pass


def _turns(watch: Watch, shaft: Side, checkup: Checkup) -> float:
    """Either way, by the counts per turn that this check has found."""
    stated = watch.sensors[shaft].counts_per_rev
    counts_per_rev = checkup.fixture.get(shaft, {}).get("counts_per_rev", stated)
    return abs(watch.counts[shaft]) / int(counts_per_rev)


def _report_still(shaft: Side, checkup: Checkup) -> None:
    message = f"The motor did not turn the {shaft}. Check its driver's supply, wiring and enable."
    checkup.fault("no_motion", message)


def _judge_by_encoder(watch: Watch, drive: Drive, checkup: Checkup) -> None:
    turns = _turns(watch, "input", checkup)
    if turns < _TURNS / 50:
        _report_still("input", checkup)
        return
    invert = checkup.fixture.get("input", {}).get("invert", watch.sensors["input"].invert)
    _judge_sense(drive, (watch.counts["input"] < 0) != invert, checkup)
    # A driver's microstep switches change the steps per turn by powers of two.
    factor = 2.0 ** round(math.log2(_TURNS / turns))
    if factor != 1:
        message = f"The motor made {turns:.2f} turns, not {_TURNS}. Check the microsteps."
        steps_per_rev = round(drive.steps_per_rev * factor)
        checkup.mismatch("wrong_counts", message, "drive", steps_per_rev=steps_per_rev)


def _judge_sense(drive: Drive, backwards: bool, checkup: Checkup) -> None:
    if backwards != drive.invert:
        message = "The motor turns the other way than the fixture says."
        checkup.mismatch("wrong_polarity", message, "drive", invert=backwards)
