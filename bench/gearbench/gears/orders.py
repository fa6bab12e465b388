"""Where each part of a train shows in a spectrum over the output angle."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from gearbench.gears.epicyclic import Epicyclic, WithPlanets
from gearbench.gears.stages import Looped, Mount, Stage
from gearbench.gears.train import Train


@dataclass(frozen=True)
class NamedGear:
    name: str  # "stage 2's driven gear"
    teeth: int


@dataclass(frozen=True)
class Source:
    """An "orbit" is a gear as its carrier sees it.

    An "unknown belt" has its larger pulley's order.
    """

    order: float  # cycles per output revolution, positive
    kind: Literal["shaft", "mesh", "orbit", "belt", "unknown belt"]
    name: str  # "the shaft between stages 1 and 2", "stage 2's mesh"
    gears: tuple[NamedGear, ...] = ()  # those on which one damaged tooth would show at this order


def orders(train: Train) -> list[Source]:
    """Every source of error, from the input shaft (first) to the output shaft (last)."""
    turns = train.turns_per_output_rev
    sources = [_shaft(train, 0)]
    for number, stage in enumerate(train.stages, 1):
        sources += _within(stage, f"stage {number}'s", abs(turns[number - 1]))
        sources.append(_shaft(train, number))
    return sources


def _within(stage: Stage, owner: str, input_turns: Fraction) -> list[Source]:
    sources = [
        Source(float(input_turns * mesh.cycles), "mesh", f"{owner} {mesh.name}")
        for mesh in stage.meshes
    ]
    for gear in stage.gears:
        named = NamedGear(f"{owner} {gear.name}", gear.teeth)
        if gear.mount == "own" and gear.turns_past_carrier in (None, gear.turns):
            order = float(input_turns * abs(gear.turns))
            sources.append(Source(order, "shaft", named.name, (named,)))
            if isinstance(stage, WithPlanets):  # a planet's tooth meets the sun, and then the ring
                sources.append(Source(2 * order, "orbit", f"{named.name} on both sides", (named,)))
        elif isinstance(stage, Epicyclic) and gear.turns_past_carrier:
            order = float(input_turns * abs(gear.turns_past_carrier))
            sources.append(Source(order, "orbit", f"{named.name} against the carrier", (named,)))
            if isinstance(stage, WithPlanets):
                name = f"{owner} planets passing the {gear.name}"
                sources.append(Source(stage.planet_count * order, "orbit", name, (named,)))
    if isinstance(stage, Looped):
        teeth = stage.loop_teeth or max(stage.driver, stage.driven)
        order, name = float(input_turns * stage.driver / teeth), f"{owner} {stage.kind}"
        sources.append(Source(order, "belt" if stage.loop_teeth else "unknown belt", name))
    return sources


def _shaft(train: Train, shaft: int) -> Source:
    gears = (*_mounted(train, shaft, "output"), *_mounted(train, shaft + 1, "input"))
    order = float(abs(train.turns_per_output_rev[shaft]))
    return Source(order, "shaft", train.shaft_name(shaft), gears)


def _mounted(train: Train, number: int, mount: Mount) -> list[NamedGear]:
    """The teeth of an epicyclic stage pass at their speed against the carrier, not the shaft's."""
    gears = train.stages[number - 1].gears if 1 <= number <= len(train.stages) else ()
    return [
        NamedGear(f"stage {number}'s {gear.name}", gear.teeth)
        for gear in gears
        if gear.mount == mount and gear.turns_past_carrier in (None, gear.turns)
    ]
