"""The check of the angle sensors that opens every run.

The shafts should be still, but one that is already turning is no fault. So nothing here looks at
how far a shaft moved, only at what no shaft can do: tremble from one sample to the next, or jump to
its mirror image.
"""

from dataclasses import dataclass

import numpy as np

from gearbench.arrays import Floats, Ints
from gearbench.fixture.model import Fixture, Sensor, Side
from gearbench.log.model import Flag
from gearbench.log.wraps import shortest
from gearbench.log.writer import LogRows
from gearbench.protocol.messages import Magnet
from gearbench.station.signals.sensors import OTHER_SIDE, SHAFT_FLAGS, count_deg, sensors_of

DURATION_S = 0.3

_FEWEST_SAMPLES = 8
_TOLERATED_SHARE = 0.2  # of samples with a flag; fewer are left to the analysis
_MOST_NOISE_DEG = 0.25  # six times an AS5600's with its fastest filter
_MOST_NOISE_COUNTS = 2
_NOISE_TURNS = 0.4  # white noise changes direction at two steps in three
_SMALLEST_FLIP_DEG = 1.0
_STILL_DEG = 2.0

# The angles may still be good, and their noise shows whether they are.
MAGNET_WARNINGS: dict[int, str] = {
    Magnet.WEAK: "reports a weak magnet. Move the magnet closer, to 1 or 2 mm from the chip.",
    Magnet.STRONG: "reports too strong a magnet. Move the magnet further from the chip.",
}


@dataclass(frozen=True)
class Health:
    noise_deg: float | None  # rms; None for a shaft that was turning, or was hardly read
    problem: str | None  # no run is possible
    warning: str | None = None


class Standstill:
    def __init__(self, fixture: Fixture) -> None:
        self._sensors = sensors_of(fixture)
        self._rows: list[LogRows] = []

    def add(self, rows: LogRows) -> None:
        self._rows.append(rows)

    def health(self, magnets: dict[str, int]) -> dict[Side, Health]:
        """Of each shaft that has a sensor."""
        flags = np.concatenate([rows.flags for rows in self._rows])
        counts = {
            "input": np.concatenate([rows.input_counts for rows in self._rows]),
            "output": np.concatenate([rows.output_counts for rows in self._rows]),
        }
        counts = {shaft: cells[np.isfinite(cells)] for shaft, cells in counts.items()}
        report = {}
        for shaft, sensor in self._sensors.items():
            if sensor.kind in ("locked", "steps"):
                continue
            other = OTHER_SIDE[shaft]
            at_rest = _is_still(counts[other], self._sensors[other])
            problem, noise_deg = _flagged_problem(shaft, flags, magnets[shaft], at_rest), None
            if len(counts[shaft]) >= _FEWEST_SAMPLES:
                noise_deg = _noise_deg(counts[shaft], sensor)
                problem = problem or _signal_problem(counts[shaft], sensor, noise_deg or 0)
            name = "encoder" if sensor.kind == "quadrature" else sensor.kind.upper()
            warning = MAGNET_WARNINGS.get(magnets[shaft])
            problem, warning = (
                text and f"The {shaft}'s {name} {text}" for text in (problem, warning)
            )
            report[shaft] = Health(noise_deg, problem, warning)
        return report


def _is_still(counts: Floats, sensor: Sensor) -> bool:
    return not len(counts) or float(np.ptp(counts)) * count_deg(sensor) <= _STILL_DEG


def _flagged_problem(shaft: str, flags: Ints, magnet: int, at_rest: bool) -> str | None:
    def often(flag: Flag) -> bool:
        return bool(np.mean(flags & int(flag) != 0) > _TOLERATED_SHARE)

    kinds = SHAFT_FLAGS[shaft]
    if magnet == Magnet.MISSING:
        return "finds no magnet. Centre a diametric magnet 1 to 2 mm over the chip."
    if often(kinds.read_error):
        return "does not answer. Check its wiring and supply, and `sensor` in the fixture."
    # Illegal transitions that come from speed are the analysis's to report.
    racing = (flags & int(Flag.INPUT_TOO_FAST | Flag.OUTPUT_TOO_FAST)).any()
    if often(kinds.count_error) and at_rest and not racing:
        return (
            "keeps changing A and B at once. Check that they go to separate pins, that the "
            "encoder shares the board's ground, and that its cable runs clear of a motor's."
        )
    return None


def _signal_problem(counts: Floats, sensor: Sensor, noise_deg: float) -> str | None:
    if noise_deg > max(_MOST_NOISE_DEG, _MOST_NOISE_COUNTS * count_deg(sensor)):
        return f"is noisy: {noise_deg:.2f}° rms. Check its supply and ground" + (
            ", and the gap to its magnet." if sensor.absolute else ", and its pull-up resistors."
        )
    if sensor.absolute and _flips(counts, sensor):
        return (
            f"flips between n and {sensor.counts_per_rev} − n. "
            "Its DIR pin is floating: tie it to GND."
        )
    return None


def _folded(counts: Floats, sensor: Sensor) -> Floats:
    """The distance from zero, which a flip leaves as it was."""
    return np.abs(shortest(counts, sensor.counts_per_rev))


def _flips(counts: Floats, sensor: Sensor) -> bool:
    jumps = np.abs(shortest(np.diff(counts), sensor.counts_per_rev))
    moves = np.pad(np.abs(np.diff(_folded(counts, sensor))), 1, mode="reflect")
    motion = np.max([moves[:-2], moves[1:-1], moves[2:]], axis=0)
    flips = jumps > 4 * motion + _SMALLEST_FLIP_DEG / count_deg(sensor)
    return bool(flips.sum() >= 2)


def _noise_deg(counts: Floats, sensor: Sensor) -> float | None:
    """From second differences, which have six times its variance and none of a steady motion.

    Noise keeps changing direction. Where the counts do not, their unevenness is the shaft's.
    """
    changes = np.diff(_folded(counts, sensor) if sensor.absolute else counts)
    directions = np.sign(changes[changes != 0])
    if len(directions) >= _FEWEST_SAMPLES and np.mean(np.diff(directions) != 0) < _NOISE_TURNS:
        return None
    bends = np.abs(np.diff(changes))
    usual = bends[bends <= 5 * np.median(bends) + 4]  # a start, a stop or a lost sample is no noise
    return float(np.sqrt(np.mean(usual**2) / 6)) * count_deg(sensor)
