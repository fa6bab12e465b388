"""The search for the hypothesis that explains a log best.

Terms can mimic each other: a crossing looks like slip, slip like play, and a wave like either. So
several hypotheses are worked out apart, and compete by their likelihood. Each is a first guess at
the flanks (`starts`), with or without slip, and goes through the same `phases`.

A hypothesis with slip pays for each step, so it wins only where nothing harmless does as well. The
winner is then run until it converges. Each score is logged at DEBUG level, as a trace.
"""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from gearbench.analysis.robust import mad_sd, running_mean
from gearbench.analysis.thresholds import ENOUGH_SAMPLES
from gearbench.analysis.turning import phases, starts
from gearbench.analysis.turning.fit import LEAST_SEPARATION_SDS, Fit
from gearbench.analysis.turning.flanks import log_likelihood
from gearbench.analysis.turning.solver import Problem
from gearbench.analysis.turning.steps import lone_crossing
from gearbench.analysis.turning.terms import CREEP, Step
from gearbench.arrays import Floats

_trace = logging.getLogger(__name__)

# Prices, in log-likelihood per cell: 0.01 is the same as 1 % less noise. They were set on logs from
# a physics engine, so that no sound joint is blamed and planted slip is still found.
_STEP_PRICE = 0.04
_WAVE_PRICE = 0.005  # enough waves can draw any crossing
_NO_PLAY_PRICE = 0.2
_MOST_FLIGHT = 0.3  # a sine wave that is cut in two leaves half its cells in the gap


@dataclass(frozen=True)
class Hypothesis:
    name: str
    fit: Fit
    by_drag: bool = False  # it started from the direction of travel, the plainest guess
    converged: bool = False

    @property
    def slips(self) -> int:
        return len(self.fit.slips) + (CREEP in self.fit.admitted)

    @cached_property
    def score(self) -> float:
        fit = self.fit
        price = _STEP_PRICE * (self.slips + (not self.by_drag) / 2)
        price += _WAVE_PRICE * sum(not wave.expected for wave in fit.waves)
        # Few trains have no play, in places or at all. Steps are more likely to be that play.
        if fit.gap_closes or (self.by_drag and self.slips and not fit.has_two_clear_flanks):
            price += _NO_PLAY_PRICE
        return log_likelihood(fit) - price


def search(problem: Problem) -> Hypothesis:
    by_drag, *rivals = _hypotheses(problem)
    if any(not each.by_drag and each.score > by_drag.score for each in rivals):
        # The output does cross its gap, then, so steps with no play beside them are crossings.
        rivals = [each for each in rivals if not each.by_drag or each.fit.has_two_clear_flanks]
    best = _converged(problem, max([by_drag, *rivals], key=lambda hypothesis: hypothesis.score))
    if step := lone_crossing(best.fit):
        guess = phases.first_fit(problem, problem.travel.cells.direction, *best.fit.slips, step)
        return _converged(problem, _trial(problem, "a lone crossing as a step", guess))
    return best


def _hypotheses(problem: Problem) -> list[Hypothesis]:
    """By drag first. The dearer guesses are tried only where the others leave something open."""
    by_drag = phases.first_fit(problem, problem.travel.cells.direction)
    hypotheses = [
        replace(each, by_drag=True) for each in _with_and_without_slip(problem, "drag", by_drag)
    ]
    sound, slipped = hypotheses[0].fit, hypotheses[-1].fit

    def add(name: str, flank: Floats | None, *slips: Step) -> None:
        if flank is not None:
            rival = _trial(problem, name, phases.first_fit(problem, flank, *slips))
            if _shows_two_levels(rival.fit):
                hypotheses.append(rival)

    for flank in starts.by_torque(by_drag):
        rivals = _with_and_without_slip(problem, "torque", phases.first_fit(problem, flank))
        hypotheses.extend(rival for rival in rivals if _shows_two_levels(rival.fit))
    add("closed gap as one flank", starts.by_closed_gap(sound))
    if len(slipped.slips) > 1:
        add("steps as crossings", starts.by_steps(slipped))
    if slipped.slips and (guess := starts.by_torque_despite_slip(by_drag, slipped.slips)):
        add("torque and one slip", *guess)
    is_explained = any(hypothesis.fit.has_two_clear_flanks for hypothesis in hypotheses)
    # Flanks that follow the direction were not cut out of noise, so less separation will do.
    is_explained |= sound.play_rad > 2 * sound.cell_noise_rad
    is_noisy = by_drag.cell_noise_rad > problem.travel.rounding_rad
    if not is_explained and is_noisy and len(by_drag.cells) > ENOUGH_SAMPLES:
        rival = _trial(problem, "residual", phases.first_fit(problem, starts.by_residual(by_drag)))
        # Rounding and a wave can be cut in two as well.
        fit = rival.fit
        is_gap = fit.play_rad > fit.travel.count_rad and fit.contact.in_gap.mean() < _MOST_FLIGHT
        if is_gap and _shows_two_levels(fit):
            hypotheses.append(rival)
    return hypotheses


def _with_and_without_slip(problem: Problem, name: str, guess: Fit) -> Iterator[Hypothesis]:
    sound = _trial(problem, name, guess)
    yield sound
    if slipped := phases.with_slips(problem, guess, sound.fit):
        best = min(
            slipped, key=lambda fit: math.log(fit.scatter_rad) + _STEP_PRICE * len(fit.steps)
        )
        yield _trial(problem, f"{name} and slip", best)


def _trial(problem: Problem, name: str, guess: Fit) -> Hypothesis:
    _trace.debug("hypothesis: %s", name)
    hypothesis = Hypothesis(name, phases.trial(problem, guess))
    if _trace.isEnabledFor(logging.DEBUG):
        _trace.debug("score of %s: %.3f", name, hypothesis.score)
    return hypothesis


def _converged(problem: Problem, hypothesis: Hypothesis) -> Hypothesis:
    _trace.debug("chosen: %s", hypothesis.name)
    fit, converged = phases.to_convergence(problem, hypothesis.fit)
    return replace(hypothesis, fit=fit, converged=converged)


def _shows_two_levels(fit: Fit) -> bool:
    """Any noise can be cut in two, and would then pass for a small play."""
    contact = fit.contact
    if not contact.on_both_flanks:
        return False
    scatter_rad = mad_sd(running_mean(fit.residual_rad[contact.seated], contact.reach))
    return fit.play_rad > max(LEAST_SEPARATION_SDS * scatter_rad, fit.travel.rounding_rad)
