"""A sketch of each stage. The driving member is blue, the driven one orange and the rest grey.

Every sketch is drawn about the origin. Teeth are the dashes of a stroke, so a gear costs the same
few bytes whatever their number.
"""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import singledispatch

from markupsafe import Markup

from gearbench.gears.epicyclic import Cycloidal, Epicyclic, Harmonic, Planetary, Wolfrom
from gearbench.gears.stages import Belt, Bevel, Chain, Crossed, Internal, Spur, Stage, Worm
from gearbench.gears.train import Train
from gearbench.report import svg
from gearbench.report.numbers import plain

_WIDTH, _HEIGHT = 160, 108
_RADIUS = 46  # of the largest wheel that fits
_MOST_TEETH = 120  # finer ones would blur
_MOST_STAGES = 12
_DRIVING, _DRIVEN, _OTHER = "first", "second", "faint"


@dataclass(frozen=True)
class StageSketch:
    drawing: Markup
    title: str
    detail: str


def draw_train(train: Train) -> list[StageSketch]:
    sketches = [_sketch(n, stage) for n, stage in enumerate(train.stages[:_MOST_STAGES], start=1)]
    if more := len(train.stages) - len(sketches):
        sketches.append(StageSketch(Markup(), f"and {more} more", ""))
    return sketches


def _sketch(number: int, stage: Stage) -> StageSketch:
    centre = f"translate({_WIDTH / 2:g} {_HEIGHT / 2:g})"
    group = svg.element("g", *_parts(stage), transform=centre)
    name = stage.label if stage.label.startswith(stage.kind) else f"{stage.kind} {stage.label}"
    drawing = svg.drawing(_WIDTH, _HEIGHT, name, group)
    return StageSketch(drawing, f"{number}. {name}", f"ratio {plain(float(stage.ratio), 6)}")


def _disc(centre: complex, radius: float, style: str) -> Markup:
    return svg.element("circle", cx=centre.real, cy=centre.imag, r=radius, class_=f"solid {style}")


def _rim(centre: complex, radius: float, width: float, style: str, **dashes: str | float) -> Markup:
    place = {"cx": centre.real, "cy": centre.imag, "r": radius, "stroke_width": width}
    return svg.element("circle", **place, class_=f"teeth {style}", **dashes)


def _dashes(teeth: int, phase: float = 0) -> dict[str, str | float]:
    """With phase 0 a tooth points right, and with 0.5 a gap does."""
    count = min(teeth, _MOST_TEETH)
    return {"pathLength": count, "stroke_dasharray": ".44 .56", "stroke_dashoffset": 0.22 - phase}


def _tooth_height(radius: float, teeth: int) -> float:
    return min(4 * radius / min(teeth, _MOST_TEETH), 0.6 * radius, 7)


def _gear(centre: complex, radius: float, teeth: int, style: str, phase: float = 0) -> Markup:
    height = _tooth_height(radius, teeth)
    return (
        _disc(centre, radius - 0.45 * height, style)
        + _rim(centre, radius, height, style, **_dashes(teeth, phase))
        + _disc(centre, min(2.5, radius / 4), "paper")
    )


def _ring_gear(radius: float, teeth: int, style: str, phase: float = 0) -> Markup:
    height = _tooth_height(radius, teeth)
    body = _rim(0, radius + 0.45 * height + 2.5, 5, style)
    return body + _rim(0, radius, height, style, **_dashes(teeth, phase))


def _styles(stage: Epicyclic) -> list[str]:
    """Of each member, in the order of `stage.members`."""
    driving, driven, _ = stage.roles
    return [{driving: _DRIVING, driven: _DRIVEN}.get(member, _OTHER) for member in stage.members]


@singledispatch
def _parts(stage: Stage) -> Iterator[Markup]:
    """A closed box, for a stage whose insides are not known."""
    yield svg.path("M-58-4h30v8h-30z", f"solid {_DRIVING}")
    yield svg.path("M28-6h30v12h-30z", f"solid {_DRIVEN}")
    yield svg.path("M-30-30h60v54h8v7h-76v-7h8z", f"solid {_OTHER}")
    yield from (_disc(complex(x, y), 2, "paper") for x in (-22, 22) for y in (-22, 18))


@_parts.register
def _spur(stage: Spur) -> Iterator[Markup]:
    teeth = [gear.teeth for gear in stage.gears]
    scale = min((_WIDTH - 12) / (2 * sum(teeth)), _RADIUS / max(teeth))
    styles = [_DRIVING, *[_OTHER] * len(stage.idlers), _DRIVEN]
    left, phase = -scale * sum(teeth), 0.0
    for index, (count, style) in enumerate(zip(teeth, styles, strict=True)):
        if index:
            phase = (phase + 0.5 + count / 2) % 1  # a gap faces each tooth of the gear before
        yield _gear(left + scale * count, scale * count, count, style, phase)
        left += 2 * scale * count


@_parts.register
def _internal(stage: Internal) -> Iterator[Markup]:
    ring, pinion = max(stage.driver, stage.driven), min(stage.driver, stage.driven)
    ring_style, pinion_style = (_DRIVEN, _DRIVING)[:: 1 if ring == stage.driven else -1]
    radius = _RADIUS - 2
    yield _ring_gear(radius, ring, ring_style, 0.5)
    yield _gear(radius * (1 - pinion / ring), radius * pinion / ring, pinion, pinion_style)


@_parts.register
def _belt(stage: Belt | Chain) -> Iterator[Markup]:
    teeth = (stage.driver, stage.driven)
    scale = min(58 / sum(teeth), (_RADIUS - 4) / max(teeth))
    left, right = (max(scale * count, 4) for count in teeth)
    left_x, right_x = left - 72, 72 - right
    yield _gear(left_x, left, stage.driver, _DRIVING)
    yield _gear(right_x, right, stage.driven, _DRIVEN)
    # Each straight run leaves both pulleys at the same angle.
    normal = cmath.rect(1, math.acos((left - right) / (right_x - left_x)))
    a, b = left_x + (left + 2) * normal, right_x + (right + 2) * normal
    steps = (
        f"M{a.real:.1f} {a.imag:.1f}"
        f"A{left + 2:.1f} {left + 2:.1f} 0 {left > right:d} 1 {a.real:.1f} {-a.imag:.1f}"
        f"L{b.real:.1f} {-b.imag:.1f}"
        f"A{right + 2:.1f} {right + 2:.1f} 0 {right > left:d} 1 {b.real:.1f} {b.imag:.1f}z"
    )
    links = "4 1.5" if isinstance(stage, Chain) else "none"
    yield svg.element("path", d=steps, class_="teeth ink", stroke_width=2.5, stroke_dasharray=links)


@_parts.register
def _crossed(stage: Crossed) -> Iterator[Markup]:
    """The driver seen edge on, above the driven gear."""
    yield _gear(12j, 36, stage.driven, _DRIVEN)
    yield svg.path("M-52-38h104v6h-104z", f"solid {_DRIVING}")
    if isinstance(stage, Worm):
        threads = "".join(f"M{x}-23l4-24h4l-4 24z" for x in range(-30, 30, 9))
        yield svg.path(f"M-32-42h64v14h-64z{threads}", f"solid {_DRIVING}")
    else:
        yield svg.path("M-10-49h20v28h-20z", f"solid {_DRIVING}")
        yield svg.path("".join(f"M-10 {y}l20-6" for y in range(-42, -20, 5)), "line paper")


@_parts.register
def _bevel(stage: Bevel) -> Iterator[Markup]:
    """Two pitch cones from the side, with their common apex."""
    scale = 40 / max(stage.driver, stage.driven)
    a, b = (max(scale * teeth, 9) for teeth in (stage.driver, stage.driven))
    for style, back, across, shaft in ((_DRIVING, -b, a * 1j, -26), (_DRIVEN, a * 1j, b, 14j)):
        apex, side = 8 - 6j, 3 * across / abs(across)
        rims = [apex + share * (back + across * 0.94 * s) for share, s in _CONE]
        stub = [apex + back + z for z in (side, side + shaft, shaft - side, -side)]
        yield from (svg.path(_outline(points), f"solid {style}") for points in (rims, stub))
        teeth = (back + across * n / 4 for n in range(-3, 4))
        lines = "".join(_outline([apex + z, apex + 0.6 * z]) for z in teeth)
        yield svg.path(lines, "line paper")


_CONE = ((1, -1), (1, 1), (0.6, 1), (0.6, -1))  # a corner's distance from the apex, and its side


@_parts.register
def _planetary(stage: Planetary) -> Iterator[Markup]:
    sun_style, ring_style, carrier_style = _styles(stage)
    ring = _RADIUS - 2
    sun = ring * stage.inner / stage.outer
    axles = _axles(stage.planet_count, (ring + sun) / 2)
    yield _ring_gear(ring, stage.outer, ring_style, 0.5)
    yield from (_gear(axle, (ring - sun) / 2, stage.planet_teeth, _OTHER) for axle in axles)
    yield _gear(0, sun, stage.inner, sun_style, (stage.planet_teeth + 1) / 2 % 1)
    yield _rim(0, (ring + sun) / 2, 2.5, carrier_style)
    yield from (_disc(axle, 4, carrier_style) for axle in axles)


@_parts.register
def _wolfrom(stage: Wolfrom) -> Iterator[Markup]:
    """The second ring is drawn round the first, as if it lay behind it."""
    sun_style, ring_style, second_ring_style, carrier_style = _styles(stage)
    ring = _RADIUS - 9
    planet = ring * min(stage.planet_teeth / stage.ring, 0.46)
    axles = _axles(stage.planet_count, ring - planet)
    yield _ring_gear(_RADIUS + 1, stage.second_ring, second_ring_style, 0.5)
    yield _ring_gear(ring, stage.ring, ring_style, 0.5)
    yield from (_gear(axle, planet, stage.planet_teeth, _OTHER) for axle in axles)
    if stage.sun:
        yield _gear(0, ring - 2 * planet, stage.sun, sun_style, (stage.planet_teeth + 1) / 2 % 1)
    yield _rim(0, ring - planet, 2.5, carrier_style)
    yield from (_disc(axle, 3.5, carrier_style) for axle in axles)


def _axles(count: int, radius: float) -> list[complex]:
    return [cmath.rect(radius, math.tau * n / count) for n in range(count)]


@_parts.register
def _harmonic(stage: Harmonic) -> Iterator[Markup]:
    flexspline_style, circular_style, wave_style = _styles(stage)
    shown = min(stage.inner, 60)
    yield _ring_gear(_RADIUS - 2, shown, circular_style, 0.5)
    flexspline = _gear(0, _RADIUS - 2, shown, flexspline_style) + _disc(0, _RADIUS - 7, "paper")
    wave = _disc(0, _RADIUS - 10, wave_style) + _disc(0, 3, "paper")
    yield svg.element("g", flexspline, wave, transform="scale(1 .84)")


@_parts.register
def _cycloidal(stage: Cycloidal) -> Iterator[Markup]:
    disc_style, pins_style, eccentric_style = _styles(stage)
    pins = min(stage.outer, 40)
    pin = min(4.5, 70 / pins)
    throw = 0.55 * pin
    yield _rim(0, _RADIUS + 2, 4, pins_style)
    yield from (
        _disc(cmath.rect(_RADIUS - 1, math.tau * n / pins), pin, pins_style) for n in range(pins)
    )
    lobes, radius = max(pins - 1, 1), _RADIUS - 1 - pin
    angles = (math.tau * n / (8 * lobes) for n in range(8 * lobes))
    edge = [throw + cmath.rect(radius - throw * math.cos(lobes * a), a) for a in angles]
    yield svg.path(_outline(edge), f"solid {disc_style}")
    yield from (_disc(throw + cmath.rect(25, math.tau * n / 6), 5, "paper") for n in range(6))
    yield _disc(throw, 13, "paper") + _disc(throw, 11.5, eccentric_style) + _disc(0, 2.5, "paper")


def _outline(points: list[complex]) -> str:
    return "M" + "L".join(f"{point.real:.1f} {point.imag:.1f}" for point in points) + "z"
