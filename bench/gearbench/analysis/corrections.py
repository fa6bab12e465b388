"""What the fixture says of bench and train, applied to figures, budgets and curves alike."""

from dataclasses import replace
from typing import Literal

import numpy as np

from gearbench.analysis.figures import Backlash, Curve, Finding, Measurement
from gearbench.analysis.uncertainty import Budget, Component
from gearbench.fixture.model import Fixture
from gearbench.gears.epicyclic import Harmonic
from gearbench.gears.stages import Belt
from gearbench.gears.train import Train
from gearbench.units import ARCMIN_PER_RAD

_FAR_LESS = 1 / 3  # of the predicted backlash
# Drag alone winds a stiff train up by about this much, with no change of flank.
_WIND_UP_ARCMIN = 0.5
_LIKELY_PLAY_ARCMIN = 5  # with more than this everywhere, it is the interval that needs mending
_CLEAR_U95S = 3  # for a play that falls to zero somewhere, as wind-up may and a gap does not


def with_predictions(found: Measurement, train: Train) -> Measurement:
    ratio = replace(found.ratio, predicted=float(train.ratio), predicted_exact=str(train.ratio))
    play = found.backlash and replace(found.backlash, predicted_arcmin=train.backlash_arcmin)
    return replace(found, ratio=ratio, backlash=play)


def with_bench_allowed_for(found: Measurement, fixture: Fixture) -> Measurement:
    ratio = found.ratio.measured or found.ratio.predicted
    if found.backlash and ratio and fixture.input and fixture.input.kind == "steps":
        bound_arcmin = 2 * fixture.input.accuracy_rad / abs(ratio) * ARCMIN_PER_RAD
        cure = "An input encoder would remove it."
        message = (
            "Commanded steps stand in for the input angle. The rotor trails them under load, which "
            f"adds to the backlash; the interval allows {bound_arcmin:.1f}′ for that. {cure}"
        )
        doubt = Component.within("the rotor's lag behind its steps", bound_arcmin, cure, True)
        found = _corrected(found, 0.0, doubt, Finding("rotor_lag", message))
    if found.backlash and (play_arcmin := fixture.bench_play_arcmin):
        message = f"The bench's own play of {play_arcmin:.1f}′ was taken off the backlash."
        doubt = Component.within(
            "the bench's own play", play_arcmin / 2, "Use better couplings.", True
        )
        found = _corrected(found, play_arcmin, doubt, Finding("bench_play", message))
    return found


def _corrected(
    found: Measurement, less_arcmin: float, doubt: Component, note: Finding
) -> Measurement:
    """Takes a known part off the play, and adds a bias that is only bounded to its budgets."""
    play, curves = found.backlash, found.curves
    assert play

    def net(arcmin: float) -> float:
        return max(arcmin - less_arcmin, 0.0)

    names = ("backlash", "backlash_min", "backlash_max")
    budgets = found.budgets | {name: found.budgets[name].plus(doubt) for name in names}
    doubt_u95 = Budget.of(doubt).u95
    play = replace(
        play,
        mean_arcmin=net(play.mean_arcmin),
        min_arcmin=net(play.min_arcmin),
        max_arcmin=net(play.max_arcmin),
        u95_arcmin=budgets["backlash"].u95,
        min_u95_arcmin=budgets["backlash_min"].u95,
        max_u95_arcmin=budgets["backlash_max"].u95,
        each_reversal=tuple(
            replace(each, backlash_arcmin=net(each.backlash_arcmin)) for each in play.each_reversal
        ),
    )
    if play.released_arcmin is not None and play.released_u95_arcmin is not None:
        released_u95 = float(np.hypot(play.released_u95_arcmin, doubt_u95))
        play = replace(
            play, released_arcmin=net(play.released_arcmin), released_u95_arcmin=released_u95
        )
    if curve := curves.backlash_arcmin_by_deg:
        lowered = Curve(curve.x, np.maximum(curve.y - less_arcmin, 0.0))
        curves = replace(curves, backlash_arcmin_by_deg=lowered)
    if curve := curves.backlash_u95_arcmin_by_deg:
        curves = replace(
            curves, backlash_u95_arcmin_by_deg=Curve(curve.x, np.hypot(curve.y, doubt_u95))
        )
    return replace(
        found, backlash=play, budgets=budgets, curves=curves, findings=[*found.findings, note]
    )


def hidden_play_findings(found: Measurement, fixture: Fixture | None) -> list[Finding]:
    """Hidden play must not pass an upper limit. The bench's own play is not yet taken off."""
    play = found.backlash
    if play is None:
        return []
    judged = fixture is not None and "backlash_max" in fixture.limits.stated
    verdict: Literal["inconclusive"] | None = "inconclusive" if judged else None
    cure = "Balance the output and give it a light drag, or rock it by hand to feel the play."
    findings = []
    if found.method == "turning" and may_hide_play(play, fixture):
        message = (
            "The play cannot be told from zero. A weight or a spring may hold one flank in contact "
            f"both ways, which hides it. {cure} If the train has none, state its `backlash`."
        )
        if play.min_arcmin > _LIKELY_PLAY_ARCMIN:
            largest = found.budgets["backlash"].contributions()[0]
            message = (
                f"The play cannot be told from zero, since all of it may be {largest.source}. "
                f"{largest.cure}"
            )
        findings.append(Finding("one_flank", message, verdict))
    predicted_arcmin = play.predicted_arcmin
    if predicted_arcmin and play.mean_arcmin + play.u95_arcmin < _FAR_LESS * predicted_arcmin:
        message = (
            f"The backlash is far less than the {predicted_arcmin:.1f}′ that the fixture predicts. "
            f"A load may hide it. {cure} Otherwise correct the stages' `backlash`."
        )
        if predicted_arcmin > _least_seen_arcmin(play):
            findings.append(Finding("low_backlash", message, verdict))
    return findings


def may_hide_play(play: Backlash, fixture: Fixture | None) -> bool:
    """Whether a turning log's play cannot be told from zero, in a train that should have some."""
    train, least_arcmin = fixture.train if fixture else None, _least_seen_arcmin(play)
    return play.mean_arcmin < least_arcmin and not (train and _has_no_play(train, least_arcmin))


def _least_seen_arcmin(play: Backlash) -> float:
    u95s = _CLEAR_U95S if play.min_arcmin < _WIND_UP_ARCMIN else 1
    return _WIND_UP_ARCMIN + u95s * play.u95_arcmin


def _has_no_play(train: Train, least_arcmin: float) -> bool:
    """Whether the stage that matters most has none by its kind, or the fixture says so."""
    if train.backlash_arcmin is not None:
        return train.backlash_arcmin <= least_arcmin
    *earlier, last = (isinstance(stage, Harmonic | Belt) for stage in train.stages)
    return last and (all(earlier) or isinstance(train.stages[-1], Harmonic))
