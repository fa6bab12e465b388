"""The kinds of stage, each described by how its gears turn.

A stage's ratio is the speed of its input shaft over that of its output shaft. All other speeds
here are signed turns for one turn of the stage's input. A field that counts teeth has the name of
its key in the fixture.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, Literal

Mount = Literal["input", "output", "own", "held"]
ONE = Fraction(1)


@dataclass(frozen=True)
class Gear:
    name: str  # reads well after "stage 2's"
    teeth: int
    turns: Fraction  # about its own axle: for a planet, as seen from the carrier
    mount: Mount  # on one of the stage's two shafts, on an axle of its own, or standing still
    field: str | None = None  # of the stage, where one holds its teeth
    turns_past_carrier: Fraction | None = None  # in an epicyclic stage: as seen from the carrier


@dataclass(frozen=True)
class Mesh:
    name: str
    cycles: Fraction  # positive


@dataclass(frozen=True, kw_only=True)
class Stage(ABC):
    kind: ClassVar[str]

    efficiency: float | None = None  # lossless unless given
    backlash_arcmin: float | None = None  # at the stage's output shaft, with its input held
    module_mm: float | None = None
    pressure_angle_deg: float = 20.0
    speed_max_rpm: float | None = None  # for every shaft of the stage

    @property
    @abstractmethod
    def ratio(self) -> Fraction: ...

    @property
    @abstractmethod
    def label(self) -> str:
        """The stage in a few characters, such as `12:36`."""

    @property
    def gears(self) -> tuple[Gear, ...]:
        return ()

    @property
    def meshes(self) -> tuple[Mesh, ...]:
        return ()

    @property
    def teeth_per_output_rev(self) -> int | None:
        """How many pitches of play would let the output turn once, with the input held."""
        return None


@dataclass(frozen=True, kw_only=True)
class Gearbox(Stage):
    """A bought unit of which only the signed ratio is known."""

    kind = "gearbox"
    stated_ratio: Fraction

    @property
    def ratio(self) -> Fraction:
        return self.stated_ratio

    @property
    def label(self) -> str:
        return "gearbox"


@dataclass(frozen=True, kw_only=True)
class Pair(Stage):
    """A driver on the input shaft, and a driven gear on the output shaft."""

    part_names: ClassVar[tuple[str, str]] = ("driver", "driven gear")
    driver: int
    driven: int

    @property
    def reverses(self) -> bool:
        return False

    @property
    def ratio(self) -> Fraction:
        return Fraction(-self.driven if self.reverses else self.driven, self.driver)

    @property
    def label(self) -> str:
        return f"{self.kind} {self.driver}:{self.driven}"

    @property
    def gears(self) -> tuple[Gear, ...]:
        return (
            Gear(self.part_names[0], self.driver, ONE, "input", "driver"),
            Gear(self.part_names[1], self.driven, 1 / self.ratio, "output", "driven"),
        )

    @property
    def meshes(self) -> tuple[Mesh, ...]:
        return (Mesh("mesh", Fraction(self.driver)),)

    @property
    def teeth_per_output_rev(self) -> int:
        return self.driven


@dataclass(frozen=True, kw_only=True)
class Spur(Pair):
    """External gears on parallel shafts. Each mesh reverses, so an idler changes only direction."""

    kind = "spur"
    idlers: tuple[int, ...] = ()

    @property
    def reverses(self) -> bool:
        return len(self.idlers) % 2 == 0

    @property
    def label(self) -> str:
        return ":".join(str(gear.teeth) for gear in self.gears)

    @property
    def gears(self) -> tuple[Gear, ...]:
        driver, driven = super().gears
        idlers = [
            Gear(
                f"idler {number}" if len(self.idlers) > 1 else "idler",
                teeth,
                Fraction(self.driver * (-1) ** number, teeth),
                "own",
            )
            for number, teeth in enumerate(self.idlers, 1)
        ]
        return (driver, *idlers, driven)


@dataclass(frozen=True, kw_only=True)
class Internal(Pair):
    """A pinion inside a ring gear: both turn the same way."""

    kind = "internal"


@dataclass(frozen=True, kw_only=True)
class Looped(Pair):
    """Two wheels joined by a belt or a chain."""

    loop_teeth: int | None = None  # the belt's teeth, or the chain's links


@dataclass(frozen=True, kw_only=True)
class Belt(Looped):
    kind = "belt"
    part_names = ("driving pulley", "driven pulley")


@dataclass(frozen=True, kw_only=True)
class Chain(Looped):
    kind = "chain"
    part_names = ("driving sprocket", "driven sprocket")


@dataclass(frozen=True, kw_only=True)
class Crossed(Pair):
    """Shafts at an angle have no common side to be seen from, so the fixture states the sense."""

    kind = "crossed"
    direction: Literal["same", "opposite"] | None = None  # taken as the same unless stated

    @property
    def reverses(self) -> bool:
        return self.direction == "opposite"


@dataclass(frozen=True, kw_only=True)
class Bevel(Crossed):
    kind = "bevel"


@dataclass(frozen=True, kw_only=True)
class Worm(Crossed):
    """`driver` counts the worm's starts."""

    kind = "worm"
    part_names = ("worm", "worm wheel")
