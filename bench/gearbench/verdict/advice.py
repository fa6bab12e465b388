"""Where to look when a unit has too much backlash.

A stage's play reaches the output divided by the ratio that follows it, and the sensors see only
the sum. So the likeliest stage is a matter of leverage, and the message says so. What the curve
does show is eccentricity: a gear that is off centre moves in and out of mesh once a turn, and
each shaft turns at its own rate.
"""

import math
from dataclasses import dataclass

import numpy as np

from gearbench.analysis.figures import Curves, Finding, Measurement
from gearbench.fixture.model import Fixture
from gearbench.gears.orders import Source, orders
from gearbench.gears.stages import Belt, Chain, Internal, Spur, Stage, Worm
from gearbench.gears.train import Train
from gearbench.units import ARCMIN_PER_DEG
from gearbench.verdict.result import Check

_TURN_ARCMIN = 360 * ARCMIN_PER_DEG
_SAME_RATIO = 0.01  # further from the prediction, these are not the fixture's gears
_FEWEST_CYCLES = 0.75  # within the travel: fewer cannot be told from a slope, or from each other
_FEWEST_POINTS_PER_CYCLE = 4
_LEAST_SWING = 0.05  # of the mean play: any gear is that far off centre
_MOST_SHAFTS_NAMED = 2


@dataclass(frozen=True)
class _Lever:
    """One stage, as the output feels it."""

    number: int
    stage: Stage
    following: float  # the size of the ratio between it and the output
    stated_arcmin: float | None  # its play by the fixture, at the output

    @property
    def arcmin_per_mm(self) -> float | None:
        """At the output, for play on the pitch circle."""
        module_mm, teeth = self.stage.module_mm, self.stage.teeth_per_output_rev
        if not (module_mm and teeth):
            return None
        return _TURN_ARCMIN / (math.pi * module_mm * teeth * self.following)

    def play(self, output_arcmin: float) -> str:
        """The play in this stage that gives so much at the output."""
        if self.arcmin_per_mm:
            return _mm(output_arcmin / self.arcmin_per_mm)
        return _arcmin(output_arcmin * self.following)

    def centre_distance_mm(self, output_arcmin: float) -> float | None:
        """Involute teeth that move apart by a gain 2 a tan(pressure angle) of play."""
        if not (self.arcmin_per_mm and isinstance(self.stage, Spur | Internal | Worm)):
            return None
        gain = 2 * math.tan(math.radians(self.stage.pressure_angle_deg))
        return output_arcmin / self.arcmin_per_mm / gain


def backlash_advice(check: Check, found: Measurement, fixture: Fixture) -> list[Finding]:
    """For a `backlash_max` check that failed."""
    if check.value is None or check.high is None or found.backlash is None:
        return []
    excess_arcmin = check.value - check.high
    sentences = [f"At its loosest, the backlash is {_arcmin(excess_arcmin)} over the limit."]
    if fixture.servo:
        sentences.append(
            "The servo's own encoder cannot tell play in its gears from the give of its position "
            "loop. Check that its torque is on and its gain is as in use, and push more lightly."
        )
        return [Finding("high_backlash", " ".join(sentences))]
    train, measured = fixture.train, found.ratio.measured
    if train and measured and abs(abs(measured / train.ratio) - 1) > _SAME_RATIO:
        sentences.append("These are not the fixture's gears, so correct the ratio first.")
        return [Finding("high_backlash", " ".join(sentences))]
    levers = _levers(train) if train else []
    if train and (train.backlash_arcmin or 0) > check.high:
        sentences.append("The play that the fixture states is itself over the limit.")
    if any(lever.stage.gears for lever in levers) or len(levers) > 1:
        sentences += _likeliest(levers, excess_arcmin)
    else:
        sentences.append("With each stage's teeth in the fixture, this would name a stage.")
    if len(levers) > 1:
        sentences.append(_contributions(levers))
    if train:
        sentences += _eccentricity(found.curves, found.backlash.mean_arcmin, train, levers)
    stages = "which stage is loose, nor " if len(levers) > 1 else ""
    sentences.append(
        f"A measurement from end to end shows only the sum: it cannot tell {stages}play in the "
        "teeth from a loose hub, bearing or coupling. To find the place, hold each shaft in "
        "turn and rock the output."
    )
    return [Finding("high_backlash", " ".join(sentences))]


def _levers(train: Train) -> list[_Lever]:
    parts = train.stages, train.turns_per_output_rev[1:], train.backlash_shares_arcmin
    return [
        _Lever(number, stage, abs(float(turns)), share)
        for number, (stage, turns, share) in enumerate(zip(*parts, strict=True), 1)
    ]


def _contributions(levers: list[_Lever]) -> str:
    def share(lever: _Lever) -> str:
        if lever.stated_arcmin is not None:
            return _arcmin(lever.stated_arcmin)
        if lever.arcmin_per_mm:
            return f"{_arcmin(lever.arcmin_per_mm / 10)} for each 0.1 mm of play"
        return f"{'all' if lever.following == 1 else f'{1 / lever.following:.2g}'} of its own play"

    shares = ", ".join(f"stage {lever.number} gives {share(lever)}" for lever in levers)
    return f"At the output, going by the fixture, {shares}."


def _likeliest(levers: list[_Lever], excess_arcmin: float) -> list[str]:
    """The stage that gives most of the play, or else the one where the least play would do it."""
    rankings = (
        [lever.stated_arcmin for lever in levers],
        [lever.arcmin_per_mm for lever in levers],
        [1 / lever.following for lever in levers],
    )
    weights = next(np.array(each) for each in rankings if None not in each and any(each))
    first, *others = (levers[index] for index in np.argsort(weights, kind="stable")[::-1])
    text = f"Look {'first ' if others else ''}at stage {first.number} ({first.stage.label})"
    if first.arcmin_per_mm:
        text += f": there the excess is {first.play(excess_arcmin)} of play"
    elif first.following != 1:
        text += f": the excess is {first.play(excess_arcmin)} at that stage's own output"
    if centre_mm := first.centre_distance_mm(excess_arcmin):
        text += f", or {_mm(centre_mm)} of centre distance"
    sentences = [f"{text}."]
    if first.arcmin_per_mm is None and first.stage.teeth_per_output_rev:
        size = "pitch" if isinstance(first.stage, Belt | Chain) else "module"
        sentences.append(f"With its `{size}` in the fixture, the excess would be given in mm.")
    if isinstance(first.stage, Belt | Chain):
        sentences.append(f"Check the {first.stage.kind}'s tension.")
    if others:
        needs = " or ".join(f"{o.play(excess_arcmin)} in stage {o.number}" for o in others)
        sentences.append(f"The same excess would take {needs}.")
    return sentences


def _eccentricity(
    curves: Curves, mean_arcmin: float, train: Train, levers: list[_Lever]
) -> list[str]:
    sentences = []
    for amplitude_arcmin, shafts in _swings(curves, mean_arcmin, train)[:_MOST_SHAFTS_NAMED]:
        names = " or ".join(shaft.name for shaft in shafts)
        text = f"The play swings by {_arcmin(2 * amplitude_arcmin)} once a turn of {names}"
        gears = [gear.name for shaft in shafts for gear in shaft.gears]
        offsets = [
            f"{name} is {_mm(offset_mm)} off centre"
            for lever in levers
            for name in (f"stage {lever.number}'s {gear.name}" for gear in lever.stage.gears)
            if name in gears and (offset_mm := lever.centre_distance_mm(amplitude_arcmin))
        ]
        if offsets:
            text += f", which suggests that {', or that '.join(offsets)}."
        else:
            text += f": look for eccentricity in {' or '.join(gears) or 'what it carries'}."
        if shafts[0].name == train.shaft_name(0):
            text += " An input sensor that is off centre can do the same."
        sentences.append(text)
    return sentences


def _swings(curves: Curves, mean_arcmin: float, train: Train) -> list[tuple[float, list[Source]]]:
    """Amplitudes in the backlash curve that stand clear of its uncertainty, largest first.

    Each comes with the shafts that turn at its rate, as far as the travel can tell them apart.
    """
    curve, u95 = curves.backlash_arcmin_by_deg, curves.backlash_u95_arcmin_by_deg
    if curve is None or u95 is None or not (seen := np.isfinite(curve.y)).any():
        return []
    turns = curve.x[seen] / 360
    seen_turns = float(np.ptp(curve.x) / 360 * seen.mean())
    groups: list[list[Source]] = []
    shafts = [source for source in orders(train) if source.kind == "shaft"]
    for shaft in shafts:
        if _FEWEST_CYCLES <= shaft.order * seen_turns <= len(turns) / _FEWEST_POINTS_PER_CYCLE:
            near = (
                g for g in groups if abs(g[0].order - shaft.order) * seen_turns < _FEWEST_CYCLES
            )
            if group := next(near, None):
                group.append(shaft)
            else:
                groups.append([shaft])
    phases = math.tau * np.outer(turns, [group[0].order for group in groups])
    # A shaft that makes only part of a turn bends the curve, which must not pass for a wave.
    some_are_slow = any(shaft.order * seen_turns < _FEWEST_CYCLES for shaft in shafts)
    trend = np.vander(turns - turns.mean(), 3 if some_are_slow else 1)
    design = np.column_stack([np.cos(phases), np.sin(phases), trend])
    waves = np.linalg.lstsq(design, curve.y[seen])[0][: 2 * len(groups)]
    amplitudes = np.hypot(*waves.reshape(2, -1))
    least = max(np.nanmedian(u95.y), _LEAST_SWING * mean_arcmin / 2, amplitudes.max(initial=0) / 2)
    swings = zip(amplitudes.tolist(), groups, strict=True)
    return sorted((swing for swing in swings if swing[0] >= least), key=lambda swing: -swing[0])


def _arcmin(value: float) -> str:
    return f"{value:.1f}′" if value >= 1 else f"{value:.2g}′"


def _mm(value: float) -> str:
    return f"{value:.1f} mm" if value >= 1 else f"{value:.2g} mm"
