"""Sizes of standard gears, and what stands in the way of cutting or assembling them."""

import math
from collections.abc import Iterator
from itertools import pairwise

from gearbench.gears.epicyclic import WithPlanets, Wolfrom
from gearbench.gears.stages import Chain, Gear, Internal, Spur, Stage, Worm


def pitch_diameter_mm(stage: Stage, gear: Gear) -> float | None:
    """None without a module, and for a worm, whose diameter is its maker's choice."""
    if stage.module_mm is None or (isinstance(stage, Worm) and gear.mount == "input"):
        return None
    if isinstance(stage, Chain) and gear.teeth > 1:  # the links are chords of the circle
        return stage.module_mm * math.pi / math.sin(math.pi / gear.teeth)
    return stage.module_mm * gear.teeth


def centre_distances_mm(stage: Stage) -> tuple[float, ...]:
    """One for each mesh whose gears fix it."""
    if isinstance(stage, Spur):
        teeth = [one.teeth + other.teeth for one, other in pairwise(stage.gears)]
    elif isinstance(stage, Internal):
        teeth = [abs(stage.driven - stage.driver)]
    elif isinstance(stage, WithPlanets):
        sun, ring = stage.sun_and_ring
        teeth = [sun + stage.planet_teeth if sun else ring - stage.planet_teeth]
    else:
        teeth = []
    return tuple(stage.module_mm * count / 2 for count in teeth) if stage.module_mm else ()


def fewest_teeth(pressure_angle_deg: float) -> int:
    """That a rack can cut without undercutting the root: 17 at 20°."""
    return round(2 / math.sin(math.radians(pressure_angle_deg)) ** 2)


def undercut_gears(stage: Stage) -> list[Gear]:
    if not isinstance(stage, Spur | Internal | WithPlanets):
        return []
    gears = stage.gears
    if isinstance(stage, Internal):
        gears = (min(gears, key=lambda gear: gear.teeth),)
    elif isinstance(stage, WithPlanets):
        gears = tuple(gear for gear in gears if not gear.name.endswith("ring"))
    return [gear for gear in gears if gear.teeth < fewest_teeth(stage.pressure_angle_deg)]


def planet_problems(stage: WithPlanets) -> Iterator[tuple[str, str]]:
    """A code and a clause for each. Sold gearboxes have all of these, so none is an error."""
    (sun, ring), planet, planets = stage.sun_and_ring, stage.planet_teeth, stage.planet_count
    if (
        isinstance(stage, Wolfrom)
        and stage.second_planet_teeth == planet
        and (difference := abs(stage.second_ring - ring)) % planets
    ):
        yield (
            "planet_spacing",
            f"{planets} plain planets cannot be evenly spaced in rings that differ by "
            f"{difference} teeth",
        )
    if sun is None:
        return
    if sun + 2 * planet != ring:
        yield (
            "profile_shift",
            f"planets of {planet} teeth need profile shift, as standard gears would need "
            f"{(ring - sun) / 2:g}",
        )
    if (sun + ring) % planets:
        even = [str(count) for count in range(2, 7) if (sun + ring) % count == 0]
        others = f" ({' or '.join(even)} can)" if even else ""
        yield (
            "planet_spacing",
            f"{planets} planets cannot be evenly spaced{others}, as sun and ring have "
            f"{sun + ring} teeth together",
        )
    if planets > 1 and (sun + planet) * math.sin(math.pi / planets) <= planet + 2:
        yield "planet_clearance", f"{planets} planets of {planet} teeth would touch each other"
