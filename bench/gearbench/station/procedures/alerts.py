"""What a person should know while there is still time to act on it."""

import numpy as np

from gearbench.fixture.model import LoadCell
from gearbench.log.model import Flag
from gearbench.protocol.messages import Fault, Magnet
from gearbench.station.procedures.standstill import MAGNET_WARNINGS
from gearbench.station.signals.channels import SlowChannel
from gearbench.station.signals.tracker import SampleBatch

_SHOWN_FOR_S = 2.0
_MAGNET_SHOWN_FOR_S = 8.0  # only once, or it would hide every other warning
_NEAR_OVERLOAD = 0.9
_MISSING_SHARE = 0.05

_OF_FLAGS = {
    Flag.INPUT_TOO_FAST | Flag.OUTPUT_TOO_FAST: "Too fast: counts can be lost. Slow down.",
    Flag.INPUT_COUNT_ERROR | Flag.OUTPUT_COUNT_ERROR: (
        "An encoder has lost counts. Slow down, or check its wiring."
    ),
    Flag.INPUT_READ_ERROR: "The input's sensor does not answer. Check its wiring.",
    Flag.OUTPUT_READ_ERROR: "The output's sensor does not answer. Check its wiring.",
    Flag.MISSED_STEPS: "The motor is missing steps. Check its load and speed, and steps_per_rev.",
    Flag.INPUT_TORQUE_FAULT | Flag.OUTPUT_TORQUE_FAULT: "A load cell gives bad readings.",
    Flag.HOUSING_TEMP_FAULT | Flag.AMBIENT_TEMP_FAULT: "A thermistor is open or shorted.",
}


class Alerts:
    def __init__(self, channels: dict[str, SlowChannel]) -> None:
        self._channels = channels
        self._latest: str | None = None
        self._until_s = 0.0
        self._magnets_told: set[str] = set()

    def about(
        self, batch: SampleBatch, counters: dict[str, int], magnets: dict[str, int]
    ) -> str | None:
        """The most urgent one, kept long enough to be read."""
        warning = self._of_load() or _of_lost_magnet(magnets) or _of_flags(batch)
        if warning := warning or _of_link(counters):
            self._latest, self._until_s = warning, batch.end_s + _SHOWN_FOR_S
        elif batch.end_s >= self._until_s and (warning := self._of_magnet_strength(magnets)):
            self._latest, self._until_s = warning, batch.end_s + _MAGNET_SHOWN_FOR_S
        return self._latest if batch.end_s < self._until_s else None

    def _of_magnet_strength(self, magnets: dict[str, int]) -> str | None:
        for shaft, magnet in magnets.items():
            if magnet in MAGNET_WARNINGS and shaft not in self._magnets_told:
                self._magnets_told.add(shaft)
                return f"The {shaft}'s sensor {MAGNET_WARNINGS[magnet]}"
        return None

    def _of_load(self) -> str | None:
        for channel in self._channels.values():
            if not isinstance(channel.sensor, LoadCell):
                continue
            if channel.fault == Fault.SATURATED and channel.faults_in_a_row > 1:
                return "Overload: ease off! The load cell is at the end of its range."
            most_nm = channel.sensor.overload_nm
            if most_nm and abs(channel.value or 0) >= _NEAR_OVERLOAD * most_nm:
                return f"Overload: ease off! Stay under {most_nm:g} Nm."
        return None


def _of_lost_magnet(magnets: dict[str, int]) -> str | None:
    lost = [shaft for shaft, magnet in magnets.items() if magnet == Magnet.MISSING]
    return f"The {lost[0]}'s sensor has lost its magnet." if lost else None


def _of_flags(batch: SampleBatch) -> str | None:
    seen = int(np.bitwise_or.reduce(batch.rows.flags))
    return next((text for flags, text in _OF_FLAGS.items() if seen & int(flags)), None)


def _of_link(counters: dict[str, int]) -> str | None:
    if counters.get("missing_samples", 0) > _MISSING_SHARE * counters.get("samples", 0):
        return "Samples are being lost. Close other programs on the port, or give a lower --rate."
    return None
