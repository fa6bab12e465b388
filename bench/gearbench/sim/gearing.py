"""The geometry of a simulated train: where its two flanks are for any input angle.

Every angle is referred to the output, so the `nominal` angle is input / ratio. Each stage takes
the angle that the stage before gave it, adds its runout and mesh error, and then falls short by
half its play: one way on the forward flank, the other on the reverse. The output can be anywhere
between the two results.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from gearbench.arrays import Floats
from gearbench.sim.angles import ARCMIN
from gearbench.sim.settings import Settings, refusal
from gearbench.sim.unit import Unit

FORWARD, REVERSE = -1, 1  # the output trails: going forward, it is behind the nominal angle
UNKNOWN_TEETH = 36
HIGH_RATIO = 8
_OrderAndAmplitude = tuple[float, float]  # the amplitude is in radians


class Waves:
    """A sum of sines of an angle, with random phases."""

    def __init__(self, terms: list[_OrderAndAmplitude], random: np.random.Generator) -> None:
        self._orders, self._amplitudes_rad = np.array(terms, dtype=float).reshape(-1, 2).T
        self._phases = random.uniform(0, math.tau, len(terms))

    def __call__(self, angle_rad: Floats) -> Floats:
        total: Floats = np.sin(angle_rad[:, None] * self._orders + self._phases).dot(
            self._amplitudes_rad
        )
        return total


@dataclass(frozen=True)
class Chip:
    """A tooth that gives way on both flanks, once in each turn of its gear."""

    order: float
    teeth: int
    depth_rad: float
    at_turn: float

    def __call__(self, angle_rad: Floats) -> Floats:
        turns = (angle_rad * self.order / math.tau - self.at_turn + 0.5) % 1 - 0.5
        pitches = np.clip(turns * self.teeth, -0.5, 0.5)
        depth_rad: Floats = self.depth_rad * np.cos(math.pi * pitches) ** 2
        return depth_rad


@dataclass(frozen=True)
class StageGeometry:
    """The error and the play of one stage."""

    error: Waves
    play_rad: float
    play_variation: Waves
    chip: Chip | None = None

    def pass_on(self, angle_rad: Floats, flank: int) -> Floats:
        slack_rad = (self.play_rad + self.play_variation(angle_rad)) / 2
        if self.chip:
            slack_rad += self.chip(angle_rad)
        return angle_rad + self.error(angle_rad) + flank * slack_rad


class Gearing:
    def __init__(self, unit: Unit, settings: Settings) -> None:
        self._random = np.random.default_rng([settings.seed, 2])
        self._unit, self._settings = unit, settings
        stages = unit.train.stages
        self.ratio = settings.ratio or float(unit.train.ratio)
        self.tooth_pitch_rad = math.tau / (stages[-1].teeth_per_output_rev or UNKNOWN_TEETH)
        self._turns = [abs(float(turns)) for turns in unit.train.turns_per_output_rev]
        self._turns[0] = abs(self.ratio)
        if (settings.runout_shaft or 0) > len(stages):
            raise refusal(
                f"there is no runout_shaft {settings.runout_shaft}. "
                f"Count from 0, the input, to {len(stages)}, the output."
            )
        shares = self._random.uniform(0.6, 1.4, len(stages)) / self._turns[1:]
        plays_rad = unit.play_rad * shares / shares.sum()
        self._meshes = [self._mesh(index, play_rad) for index, play_rad in enumerate(plays_rad)]
        self._output_runout = Waves([self._runout(1, shaft=len(stages))], self._random)
        if settings.chipped_gear:
            self._chip(settings.chipped_gear)

    def output(self, nominal_rad: Floats, flank: int, jumped_rad: Floats | float = 0.0) -> Floats:
        """The output's angle with that flank in contact, after the last gear has jumped."""
        angle_rad = nominal_rad
        for mesh in self._meshes:
            angle_rad = mesh.pass_on(angle_rad, flank)
        angle_rad = angle_rad + jumped_rad
        return angle_rad + self._output_runout(angle_rad)

    def nominal(self, output_rad: Floats, flank: int, jumped_rad: Floats | float = 0.0) -> Floats:
        """The inverse of `output`. Errors have gentle slopes, so each round gains a digit."""
        nominal_rad = output_rad - jumped_rad - flank * self._unit.play_rad / 2
        for _ in range(3):
            nominal_rad = nominal_rad + output_rad - self.output(nominal_rad, flank, jumped_rad)
        return nominal_rad

    def _mesh(self, index: int, play_rad: float) -> StageGeometry:
        stage = self._unit.train.stages[index]
        before, after = self._turns[index : index + 2]
        terms = [self._runout(before, shaft=index)]
        terms += [self._runout(before * abs(g.turns)) for g in stage.gears if g.mount == "own"]
        for mesh in stage.meshes:
            size_rad = self._unit.mesh_error_rad * self._random.uniform(0.6, 1.4) / after
            terms += [(before * mesh.cycles, size_rad), (2 * before * mesh.cycles, size_rad / 4)]
        # An eccentric gear moves in and out of mesh, so each of the two changes the play. A stage
        # of high ratio, such as a bought gearbox, passes on little of what its input shaft does.
        swing_rad = play_rad * self._unit.play_variation * self._random.dirichlet([4, 4])
        variation = [
            (before, swing_rad[0] * min(1, HIGH_RATIO * after / before)),
            (after, swing_rad[1]),
        ]
        return StageGeometry(Waves(terms, self._random), play_rad, Waves(variation, self._random))

    def _runout(self, order: float, shaft: int | None = None) -> _OrderAndAmplitude:
        typical_rad = self._unit.runout_rad * self._random.uniform(0.5, 1.5) / order
        planted = shaft is not None and shaft == self._settings.runout_shaft
        return order, self._settings.runout_arcmin * ARCMIN if planted else typical_rad

    def _chip(self, name: str) -> None:
        gears = {
            f"{index + 1}.{gear.name.split()[0]}": (index, gear.teeth, stage.meshes[0].cycles)
            for index, stage in enumerate(self._unit.train.stages)
            for gear in stage.gears
        }
        if name not in gears:
            known = ", ".join(gears) or "none, since no teeth are known"
            raise refusal(f"there is no chipped_gear {name!r}. This train has {known}.")
        index, teeth, cycles = gears[name]
        depth_rad = self._settings.chip_arcmin * ARCMIN
        at_turn = self._random.uniform(0.15, 0.85)
        chip = Chip(self._turns[index] * cycles / teeth, teeth, depth_rad, at_turn)
        self._meshes[index] = replace(self._meshes[index], chip=chip)
