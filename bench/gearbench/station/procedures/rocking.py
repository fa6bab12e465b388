"""Coaches a person who rocks one shaft while the other is locked.

With a load cell that works this is the hysteresis test, and the torque is followed. Without one,
the angle is: from flank to flank.
"""

from itertools import pairwise

import numpy as np

from gearbench.fixture.model import Fixture, LoadCell, Side
from gearbench.station.procedures.procedure import Advice, unless_deserted
from gearbench.station.signals.channels import SlowChannel
from gearbench.station.signals.sensors import count_deg, sensors_of
from gearbench.station.signals.strokes import StrokeTracker, glances
from gearbench.station.signals.tracker import SampleBatch

_SWINGS = 10  # from flank to flank
_LOADED_SWINGS = 6  # three whole loops; the push from rest is not part of one
_FULL_SHARE = 0.5  # of the largest swing
_CELL_NOISE_COUNTS = 2000
_CELL_SILENT_S = 1.0
_ABSOLUTE_NOISE_DEG = 0.2


class Rocking:
    def __init__(self, fixture: Fixture, channels: dict[str, SlowChannel]) -> None:
        self._shaft: Side = "output" if fixture.locked == "input" else "input"
        sensor = sensors_of(fixture)[self._shaft]
        self._angle = StrokeTracker(
            _ABSOLUTE_NOISE_DEG if sensor.absolute else 0.5 * count_deg(sensor)
        )
        self._cell = channels.get(f"{self._shaft}_torque") or channels.get(
            f"{fixture.locked}_torque"
        )
        self._aim_nm: float | None = None
        noise_nm = 0.0
        if self._cell and isinstance(cell := self._cell.sensor, LoadCell):
            noise_nm = abs(cell.torque_nm(_CELL_NOISE_COUNTS) or 0)
            self._aim_nm = _aim_nm(fixture, self._cell.name, cell)
        self._torque = StrokeTracker(max(noise_nm, 0.05 * (self._aim_nm or 0)))

    def advance(self, batch: SampleBatch) -> Advice:
        for time_s, input_deg, output_deg in glances(batch):
            self._angle.add(time_s, output_deg if self._shaft == "output" else input_deg, 0)
        if self._cell is None or batch.end_s - self._cell.value_at_s > _CELL_SILENT_S:
            return unless_deserted(self._by_angle(), batch.end_s, self._angle.moved_at_s)
        torque_nm = batch.rows.slow[self._cell.column]
        for row in np.flatnonzero(np.isfinite(torque_nm)):
            self._torque.add(float(batch.rows.time_s[row]), float(torque_nm[row]), 0)
        return unless_deserted(self._by_torque(), batch.end_s, self._torque.moved_at_s)

    def _by_angle(self) -> Advice:
        lengths = [stroke.length for stroke in self._angle.all]
        full = _FULL_SHARE * max(lengths, default=0)
        swings = sum(length >= full for length in lengths[:-1])
        prompt = f"Rock the {self._shaft} gently from one side of its play to the other"
        return Advice(prompt, progress=swings / _SWINGS, done=swings >= _SWINGS)

    def _by_torque(self) -> Advice:
        strokes = list(self._torque.all)
        full_nm = _FULL_SHARE * max((abs(stroke.end) for stroke in strokes), default=0)
        peaks = [stroke.end for stroke in strokes[:-1] if abs(stroke.end) >= full_nm]
        swings = sum(a * b < 0 for a, b in pairwise(peaks))
        progress = swings / (_LOADED_SWINGS + 0.5)
        if swings >= _LOADED_SWINGS:
            unloaded = abs(strokes[-1].end) < full_nm / 2 or strokes[-1].end * peaks[-1] < 0
            return Advice("Ease off", progress=progress, done=unloaded)
        direction = strokes[-1].direction if strokes else 1
        if self._aim_nm is None:
            return Advice("Push the lever slowly and firmly, each way in turn", 0, progress)
        if strokes and strokes[-1].end * direction >= self._aim_nm:
            return Advice("Now ease off, and push the other way", -direction, progress)
        return Advice(f"Push the lever slowly, up to {self._aim_nm:.3g} Nm", direction, progress)


def _aim_nm(fixture: Fixture, cell_name: str, cell: LoadCell) -> float | None:
    """The rated torque as this cell sees it, kept well short of its overload."""
    aims = [0.8 * cell.overload_nm] if cell.overload_nm else []
    if fixture.rated_torque_nm and cell_name == "output_torque":
        aims.append(fixture.rated_torque_nm)
    elif fixture.rated_torque_nm and fixture.train:
        aims.append(fixture.rated_torque_nm / abs(float(fixture.train.ratio)))
    return min(aims, default=None)
