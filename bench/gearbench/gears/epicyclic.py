"""Planetary, Wolfrom, harmonic and cycloidal stages, which are one mechanism.

Coaxial gears mesh through something that a carrier takes round. Seen from that carrier they are an
ordinary train, in which each member turns at a fixed rate (Willis's method):

    member's speed = carrier's speed + member's rate × teeth passed

Holding one member ties the carrier's speed to the teeth passed, and so fixes every ratio.
"""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import permutations
from typing import ClassVar

from gearbench.gears.stages import Gear, Mesh, Mount, Stage

USUAL_PLANETS = 3


@dataclass(frozen=True, kw_only=True)
class Epicyclic(Stage):
    members: ClassVar[tuple[str, ...]]  # the carrier is the last

    held: str | None = None
    input: str | None = None

    @property
    @abstractmethod
    def roles(self) -> tuple[str, str, str]:
        """The input, the output and the held member."""

    @abstractmethod
    def arrangements(self) -> Iterator[tuple[str, str]]:
        """Every choice of the held member and the input."""

    @property
    @abstractmethod
    def planet_count(self) -> int:
        """How many contacts go round with the carrier: planets, or the lobes of a wave."""

    @property
    @abstractmethod
    def _rates(self) -> tuple[Fraction, ...]:
        """Each member's turns, seen from the carrier, as one tooth passes in the first mesh."""

    @property
    def ratio(self) -> Fraction:
        return 1 / self._turns(self.roles[1])

    @property
    def holdable_members(self) -> list[str]:
        return list(dict.fromkeys(held for held, _ in self.arrangements()))

    @property
    def carrier_turns(self) -> Fraction:
        return self._turns(self.members[-1])

    @property
    def meshes(self) -> tuple[Mesh, ...]:
        return (Mesh("mesh", abs(self._teeth_passed)),)

    @property
    def _teeth_passed(self) -> Fraction:
        driving, _, held = self.roles
        return 1 / (self._rate(driving) - self._rate(held))

    def _rate(self, member: str) -> Fraction:
        return self._rates[self.members.index(member)]

    def _turns(self, member: str) -> Fraction:
        return (self._rate(member) - self._rate(self.roles[2])) * self._teeth_passed

    def _coaxial_gear(self, name: str, member: str, field: str) -> Gear:
        mounts: tuple[Mount, ...] = ("input", "output", "held")
        mount = mounts[self.roles.index(member)] if member in self.roles else "own"
        past_carrier = self._rate(member) * self._teeth_passed
        return Gear(name, getattr(self, field), self._turns(member), mount, field, past_carrier)


@dataclass(frozen=True, kw_only=True)
class SimpleEpicyclic(Epicyclic):
    """Three members: an inner gear, an outer gear, which is held by default, and the carrier."""

    part_names: ClassVar[tuple[str, str]]
    usual_inputs: ClassVar[tuple[str, str]]  # the first of these that is not held

    inner: int
    outer: int

    @property
    def roles(self) -> tuple[str, str, str]:
        held = self.held or self.members[1]
        driving = self.input or next(member for member in self.usual_inputs if member != held)
        [driven] = set(self.members) - {held, driving}
        return driving, driven, held

    def arrangements(self) -> Iterator[tuple[str, str]]:
        return permutations(self.members, 2)

    @property
    def label(self) -> str:
        return f"{self.kind} {self.inner}/{self.outer}, {self.roles[2].replace('_', ' ')} held"

    @property
    def gears(self) -> tuple[Gear, ...]:
        return tuple(map(self._coaxial_gear, self.part_names, self.members, ("inner", "outer")))

    @property
    def teeth_per_output_rev(self) -> int:
        inner_rate, outer_rate, _ = self._rates
        of_carrier = int(abs(inner_rate - outer_rate) * self.inner * self.outer)
        return (self.inner, self.outer, of_carrier)[self.members.index(self.roles[1])]

    @property
    def _rates(self) -> tuple[Fraction, ...]:
        return Fraction(1, self.inner), Fraction(1, self.outer), Fraction(0)


@dataclass(frozen=True, kw_only=True)
class Harmonic(SimpleEpicyclic):
    kind = "harmonic"
    members = ("flexspline", "circular", "wave_generator")
    part_names = ("flexspline", "circular spline")
    usual_inputs = ("wave_generator", "flexspline")

    @property
    def planet_count(self) -> int:
        return 2

    @property
    def meshes(self) -> tuple[Mesh, ...]:
        # The drive's largest error comes as each of the wave's two lobes passes.
        lobes_passed = self.planet_count * abs(self._teeth_passed) / self.outer
        return (Mesh("wave generator", lobes_passed), *super().meshes)


@dataclass(frozen=True, kw_only=True)
class Cycloidal(SimpleEpicyclic):
    kind = "cycloidal"
    members = ("lobes", "pins", "eccentric")
    part_names = ("disc", "pin ring")
    usual_inputs = ("eccentric", "lobes")

    @property
    def planet_count(self) -> int:
        return 1


@dataclass(frozen=True, kw_only=True)
class WithPlanets(Epicyclic):
    planet: int | None = None  # teeth; those that fill the gap unless given
    planets: int | None = None  # how many

    @property
    @abstractmethod
    def sun_and_ring(self) -> tuple[int | None, int]:
        """The teeth of the gears on either side of a planet. There may be no sun."""

    @property
    def planet_count(self) -> int:
        return self.planets or USUAL_PLANETS

    @property
    def planet_teeth(self) -> int:
        sun, ring = self.sun_and_ring
        return self.planet or max(1, (ring - (sun or 0)) // 2)

    def _planet_gear(self, name: str, teeth: int, field: str) -> Gear:
        turns = -self._teeth_passed / self.planet_teeth
        return Gear(name, teeth, turns, "own", field, turns)


@dataclass(frozen=True, kw_only=True)
class Planetary(SimpleEpicyclic, WithPlanets):
    kind = "planetary"
    members = ("sun", "ring", "carrier")
    part_names = ("sun", "ring")
    usual_inputs = ("sun", "ring")

    @property
    def sun_and_ring(self) -> tuple[int, int]:
        return self.inner, self.outer

    @property
    def gears(self) -> tuple[Gear, ...]:
        sun, ring = super().gears
        return (sun, self._planet_gear("planet", self.planet_teeth, "planet"), ring)

    @property
    def _rates(self) -> tuple[Fraction, ...]:
        return Fraction(1, self.inner), Fraction(-1, self.outer), Fraction(0)


@dataclass(frozen=True, kw_only=True)
class Wolfrom(WithPlanets):
    """A compound planetary: the planets run in two rings. One is held, and the other is the output.

    The sun meshes with the planets where the first ring does. With no sun, the carrier is driven.
    """

    kind = "wolfrom"
    members = ("sun", "ring", "second_ring", "carrier")

    sun: int | None = None
    ring: int
    second_ring: int
    second_planet: int | None = None  # the teeth of a stepped planet in the second ring

    @property
    def sun_and_ring(self) -> tuple[int | None, int]:
        return self.sun, self.ring

    @property
    def second_planet_teeth(self) -> int:
        return self.second_planet or self.planet_teeth

    @property
    def roles(self) -> tuple[str, str, str]:
        held = self.held or "ring"
        driving = self.input or ("sun" if self.sun else "carrier")
        return driving, "second_ring" if held == "ring" else "ring", held

    def arrangements(self) -> Iterator[tuple[str, str]]:
        inputs = ("sun", "carrier") if self.sun else ("carrier",)
        return ((held, driving) for held in ("ring", "second_ring") for driving in inputs)

    @property
    def label(self) -> str:
        teeth = "/".join(str(n) for n in (self.sun, self.ring, self.second_ring) if n)
        return f"{self.kind} {teeth}, {self.roles[2].replace('_', ' ')} held"

    @property
    def gears(self) -> tuple[Gear, ...]:
        gears = [self._coaxial_gear("sun", "sun", "sun")] if self.sun else []
        gears.append(self._planet_gear("planet", self.planet_teeth, "planet"))
        gears.append(self._coaxial_gear("ring", "ring", "ring"))
        if self.second_planet:
            gears.append(self._planet_gear("second planet", self.second_planet, "second_planet"))
        return (*gears, self._coaxial_gear("second ring", "second_ring", "second_ring"))

    @property
    def meshes(self) -> tuple[Mesh, ...]:
        [first] = super().meshes
        step = Fraction(self.second_planet_teeth, self.planet_teeth)
        return (first,) if step == 1 else (first, Mesh("second mesh", first.cycles * step))

    @property
    def teeth_per_output_rev(self) -> int:
        return self.second_ring if self.roles[1] == "second_ring" else self.ring

    @property
    def _rates(self) -> tuple[Fraction, ...]:
        return (
            Fraction(1, self.sun or 1),  # unused where there is no sun
            Fraction(-1, self.ring),
            Fraction(-self.second_planet_teeth, self.planet_teeth * self.second_ring),
            Fraction(0),
        )
