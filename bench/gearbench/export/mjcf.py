"""A MuJoCo model of the output joint: coincident hinges for the drive, the play and the twist.

The output's angle is the sum of the hinges. A joint limit is soft by default, and would add tens
of arcminutes to the play, so these are as hard as MuJoCo allows.
"""

import math
from collections.abc import Iterator
from xml.etree import ElementTree

from gearbench.export.model import Export, refusal, refuse_doubtful
from gearbench.report.numbers import with_u95
from gearbench.units import ARCMIN_PER_RAD
from gearbench.verdict.result import Result

_WHAT = "a MuJoCo joint"
_TIMESTEP_S = 0.001
_QUICKEST_S = 0.004  # twice MuJoCo's default time step
_HARD_LIMIT = {"solreflimit": f"{2 * _TIMESTEP_S} 1", "solimplimit": "0.9999 0.9999 0.0001"}
# Stand-ins for what the bench does not measure.
_LINK_MASS_KG, _LINK_INERTIA_KG_M2 = 1.0, 0.01
_DRIVE_INERTIA_KG_M2 = 1.0  # a rotor of 1e-4 behind 100:1; a light one rattles with each command
_PLAY_INERTIA_KG_M2 = 1e-4  # coincident hinges need some inertia of their own


def mujoco_model(result: Result) -> Export:
    refuse_doubtful(result, _WHAT, despite={"wrong_direction", "ratio_mismatch"})
    hinges = [*_play(result), *_twist(result)]
    if not hinges:
        raise refusal(_WHAT, _why_no_hinge(result))
    drive = {"name": "drive", "armature": f"{_DRIVE_INERTIA_KG_M2:g}"}
    hinges.insert(0, ("The motor, in angles of the output. Put the actuator here.", drive))

    model = ElementTree.Element("mujoco", model="gearbench")
    ElementTree.SubElement(model, "compiler", angle="radian")
    ElementTree.SubElement(model, "option", timestep=f"{_TIMESTEP_S}", integrator="implicitfast")
    body = ElementTree.SubElement(ElementTree.SubElement(model, "worldbody"), "body", name="output")
    for comment, attributes in hinges:
        body.append(ElementTree.Comment(f" {comment} "))
        ElementTree.SubElement(body, "joint", attributes, type="hinge", axis="0 0 1")
    body.append(ElementTree.Comment(" Mass, armature and damping are stand-ins: give your own. "))
    inertia = " ".join([f"{_LINK_INERTIA_KG_M2:g}"] * 3)
    ElementTree.SubElement(
        body, "inertial", pos="0 0 0", mass=f"{_LINK_MASS_KG:g}", diaginertia=inertia
    )
    ElementTree.SubElement(body, "geom", type="capsule", size="0.01", fromto="0 0 0 0.15 0 0")
    ElementTree.indent(model)
    notes = (
        "The output's angle is the sum of its hinges. Masses and damping are stand-ins. In another "
        'model, keep angle="radian" and the limit\'s solreflimit and solimplimit.',
    )
    return Export(ElementTree.tostring(model, "us-ascii").decode() + "\n", notes)


def _why_no_hinge(result: Result) -> str:
    if play := result.backlash:
        return (
            f"Its play of {with_u95(play.mean_arcmin, play.u95_arcmin, 'arcmin')} cannot be told "
            "from zero, and it has no stiffness. Use a plain hinge, or a finer sensor."
        )
    return (
        "It shows neither play nor stiffness. Turn the input both ways, or lock one shaft and "
        "rock the other."
    )


def _play(result: Result) -> Iterator[tuple[str, dict[str, str]]]:
    load, backlash = result.load, result.backlash
    u95: float | None
    if backlash:
        pushed = "" if backlash.released_arcmin is None else " while pushed, bending included"
        source, arcmin, u95 = f"mean backlash{pushed}", backlash.mean_arcmin, backlash.u95_arcmin
    elif load and load.hysteresis_arcmin is not None:
        source = "hysteresis at zero torque, friction included"
        arcmin, u95 = load.hysteresis_arcmin, load.hysteresis_u95_arcmin
    else:
        return
    if arcmin > (u95 or 0):
        half_rad = arcmin / ARCMIN_PER_RAD / 2
        yield (
            f"The play: {_measured(arcmin, u95, 'arcmin')} of {source}.",
            {"name": "play", "limited": "true", "range": f"{-half_rad:.6g} {half_rad:.6g}"}
            | {"armature": f"{_PLAY_INERTIA_KG_M2:g}", **_HARD_LIMIT},
        )


def _twist(result: Result) -> Iterator[tuple[str, dict[str, str]]]:
    if (load := result.load) and (stiffness := load.stiffness_nm_per_arcmin) and stiffness > 0:
        nm_per_rad = stiffness * ARCMIN_PER_RAD
        # A spring that acts within a few time steps makes MuJoCo diverge. Inertia on this hinge
        # slows it, and leaves the twist under a steady torque as it is. The damping is critical.
        armature = max(nm_per_rad * _QUICKEST_S**2, _LINK_INERTIA_KG_M2)
        damping = 2 * math.sqrt(nm_per_rad * (_LINK_INERTIA_KG_M2 + armature))
        measured = _measured(stiffness, load.stiffness_u95_nm_per_arcmin, "Nm/arcmin")
        yield (
            f"The stiffness: {measured}. Stable at time steps up to {_QUICKEST_S / 2:g} s.",
            {"name": "twist", "stiffness": f"{nm_per_rad:.6g}", "damping": f"{damping:.3g}"}
            | {"armature": f"{armature:.3g}"},
        )


def _measured(value: float, u95: float | None, unit: str) -> str:
    return with_u95(value, u95, unit).replace("±", "+/-")
