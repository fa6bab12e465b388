"""The search for the hypothesis that explains a log best.

Terms can mimic each other: a crossing looks like slip, slip like play, and a wave like either. So
several hypotheses are worked out apart, and compete by their likelihood. Each is a first guess at
the flanks, with or without slip, and goes through the same phases:

1. `slip`, where it is allowed: with the flanks held to the guess, lasting steps become terms.
2. `flanks`: expectation-maximisation lets the cells find their own flank, or the gap.
3. `waves`: the same, while the clear peaks of the residual's spectrum become terms.

A hypothesis with slip pays for each step, so it wins only where nothing harmless does as well. The
winner is then run until it converges. Each round is logged at DEBUG level, as a trace.
"""

import logging
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gearbench.analysis.robust import mad_sd, running_mean
from gearbench.analysis.turning import starts
from gearbench.analysis.turning.biases import hidden_lag_rad
from gearbench.analysis.turning.bumps import find_bumps
from gearbench.analysis.turning.fit import LEAST_SEPARATION_SDS, Contact, Fit
from gearbench.analysis.turning.flanks import find_contact, log_likelihood, without_outliers
from gearbench.analysis.turning.solver import Problem, solve
from gearbench.analysis.turning.steps import MOST_STEPS, fresh_steps, refuted_steps, splices
from gearbench.analysis.turning.terms import CREEP, HALF_PLAY, Step, Term, plain_terms
from gearbench.analysis.turning.wave_search import fresh_waves, revised_waves
from gearbench.analysis.turning.waves import Wave
from gearbench.arrays import Bools, Floats
from gearbench.units import ARCMIN_PER_RAD

_trace = logging.getLogger(__name__)

_TRIAL_ROUNDS = 4
_STEADY_ROUNDS = 6
_MOST_ROUNDS = 24
# Prices, in log-likelihood per cell: 0.01 is the same as 1 % less noise. They were set on logs from
# a physics engine, so that no sound joint is blamed and planted slip is still found.
_STEP_PRICE = 0.04
_WAVE_PRICE = 0.005
_CLOSED_GAP_PRICE = 0.2
_RIVAL_PRICE = 0.02  # what any hypothesis pays for leaving the direction of travel
_TORQUE_AGREES = 0.3  # a correlation
_MOST_FLIGHT = 0.3  # a sine wave that is cut in two leaves half its cells in the gap
_SETTLED_CELLS = 0.005  # the share that may still change state in a round


@dataclass(frozen=True)
class Hypothesis:
    name: str
    fit: Fit
    converged: bool = False

    @property
    def slips(self) -> int:
        return sum(not step.spliced for step in self.fit.steps) + (CREEP in self.fit.admitted)

    @cached_property
    def score(self) -> float:
        fit = self.fit
        price = _STEP_PRICE * self.slips + _WAVE_PRICE * sum(
            not wave.expected for wave in fit.waves
        )
        price += _CLOSED_GAP_PRICE * fit.gap_closes
        return log_likelihood(fit) - price - _RIVAL_PRICE * (not self.name.startswith("drag"))


def search(problem: Problem) -> Hypothesis:
    by_drag, *rivals = _hypotheses(problem)
    if any(not each.name.startswith("drag") and each.score > by_drag.score for each in rivals):
        # Steps in a train that shows no play are far more likely to be that play.
        rivals = [each for each in rivals if not each.slips or each.fit.has_two_clear_flanks]
    return _converged(problem, max([by_drag, *rivals], key=lambda hypothesis: hypothesis.score))


def _hypotheses(problem: Problem) -> list[Hypothesis]:
    """By drag first. The dearer guesses are tried only where the others leave something open."""
    by_drag = _first_fit(problem, problem.travel.cells.direction)
    hypotheses = list(_with_and_without_slip(problem, "drag", by_drag))
    slipped = hypotheses[-1].fit
    steps = [step for step in slipped.steps if not step.spliced]

    def add(rivals: Iterable[Hypothesis]) -> None:
        hypotheses.extend(rival for rival in rivals if shows_crossings(rival.fit))

    if (flank := starts.by_torque(by_drag)) is not None:
        add(_with_and_without_slip(problem, "torque", _first_fit(problem, flank)))
    if (flank := starts.by_closed_gap(hypotheses[0].fit)) is not None:
        add([_trial(problem, "closed gap as one flank", _first_fit(problem, flank))])
    if len(steps) > 1 and (flank := starts.by_steps(slipped)) is not None:
        add([_trial(problem, "steps as crossings", _first_fit(problem, flank))])
    if steps and (guess := starts.by_torque_despite_slip(by_drag, steps)):
        add([_trial(problem, "torque and one slip", _first_fit(problem, *guess))])
    is_explained = any(hypothesis.fit.has_two_clear_flanks for hypothesis in hypotheses)
    if not is_explained and by_drag.cell_noise_rad > problem.travel.count_rad / 3:
        hypothesis = _trial(problem, "residual", _first_fit(problem, starts.by_residual(by_drag)))
        add([hypothesis] if hypothesis.fit.contact.in_gap.mean() < _MOST_FLIGHT else [])
    return hypotheses


def _with_and_without_slip(problem: Problem, name: str, guess: Fit) -> Iterator[Hypothesis]:
    sound = _trial(problem, name, guess)
    yield sound
    # Small steps show only once the waves are known, and optional terms can take up large ones.
    terms = list(sound.fit.columns)
    informed = solve(problem, terms, guess.contact, sound.fit)
    fits = [guess, informed]
    if not all(isinstance(term, Wave) for term in informed.admitted):
        rigid = [term for term in terms if not term.admission or isinstance(term, Wave)]
        fits.append(solve(problem, rigid, guess.contact, sound.fit))
    slipped = [_slip_phase(problem, fit) for fit in fits]
    if slipped := [fit for fit in slipped if len(fit.steps) > len(guess.steps)]:
        best = min(
            slipped, key=lambda fit: math.log(fit.scatter_rad) + _STEP_PRICE * len(fit.steps)
        )
        fit = solve(problem, [*_plain(guess), *best.steps, *best.waves], guess.contact, best)
        yield _trial(problem, f"{name} and slip", fit)


def _first_fit(problem: Problem, flank: Floats, *slips: Step) -> Fit:
    """The plain terms, then the expected waves, with the flanks as guessed."""
    plain = plain_terms(problem.travel.cells, problem.setup)
    steps = [*splices(problem.travel, problem.jumps), *slips]
    rigid = [term for term in plain if not term.admission]
    fit = solve(problem, [*rigid, *steps], Contact.on(flank), None)
    return solve(problem, [*plain, *steps, *revised_waves(fit, problem.setup)], fit.contact, fit)


def _slip_phase(problem: Problem, fit: Fit) -> Fit:
    for _ in range(MOST_STEPS):
        if not (steps := fresh_steps(fit)):
            break
        # Waves that were found beside a step are mostly the step itself.
        waves = [wave for wave in revised_waves(fit, problem.setup) if wave.expected]
        contact = Contact.on(fit.contact.flank)
        fit = _solved(problem, "slip", fit, contact, fit.steps + steps, waves)
    return fit


def _trial(problem: Problem, name: str, fit: Fit) -> Hypothesis:
    _trace.debug("hypothesis: %s", name)
    fit = _solved(problem, "flanks", fit, without_outliers(fit), fit.steps)
    for number in range(_TRIAL_ROUNDS):
        fit, is_settled = _round(problem, fit, seeks_waves=number > 0)
        if is_settled and number > 0:
            break
    hypothesis = Hypothesis(name, fit)
    if _trace.isEnabledFor(logging.DEBUG):
        _trace.debug("score of %s: %.3f", name, hypothesis.score)
    return hypothesis


def _converged(problem: Problem, hypothesis: Hypothesis) -> Hypothesis:
    _trace.debug("chosen: %s", hypothesis.name)
    fit = hypothesis.fit
    bumps = find_bumps(fit).covers(fit.position_rad)
    if bumps.any():  # waves that were found beside a bump are mostly the bump itself
        waves = [wave for wave in fit.waves if wave.expected]
        fit = _solved(problem, "bumps", fit, _without(fit.contact, bumps), fit.steps, waves)
    half_plays_rad = []
    for _ in range(_MOST_ROUNDS):
        fit, is_settled = _round(problem, fit, seeks_waves=True, bumps=bumps)
        half_plays_rad.append(fit.half_play_rad)
        # A few doubtful cells can change state for ever, and move the figure by nothing.
        latest_rad = half_plays_rad[-_STEADY_ROUNDS:]
        doubt_rad = max(fit.scatter_rad / 4, fit.sd(HALF_PLAY), hidden_lag_rad(fit))
        is_steady = len(latest_rad) == _STEADY_ROUNDS and np.ptp(latest_rad) < doubt_rad
        if is_settled or is_steady:
            return replace(hypothesis, fit=fit, converged=True)
    return replace(hypothesis, fit=fit)


def _round(
    problem: Problem, last: Fit, *, seeks_waves: bool, bumps: Bools | None = None
) -> tuple[Fit, bool]:
    """One round of expectation-maximisation, and whether it changed next to nothing."""
    contact = find_contact(last) if bumps is None else _without(find_contact(last), bumps)
    fresh = fresh_waves(last, problem.setup) if seeks_waves else []
    refuted = refuted_steps(last) if seeks_waves else []
    steps = [step for step in last.steps if step not in refuted]
    waves = revised_waves(last, problem.setup) + fresh
    fit = _solved(problem, "waves" if seeks_waves else "flanks", last, contact, steps, waves)
    moved_rad = abs(fit.half_play_rad - last.half_play_rad)
    changed = np.mean(fit.contact.seated != last.contact.seated)
    is_still = moved_rad < fit.scatter_rad / 20 and changed < _SETTLED_CELLS
    is_untuned = any(wave.order_sd and not wave.last for wave in fit.waves)
    return fit, bool(is_still and not fresh and not refuted and not is_untuned)


def _without(contact: Contact, cells: Bools) -> Contact:
    return replace(contact, in_gap=contact.in_gap & ~cells, seated=contact.seated & ~cells)


def _solved(
    problem: Problem,
    phase: str,
    last: Fit,
    contact: Contact,
    steps: list[Step],
    waves: list[Wave] | None = None,
) -> Fit:
    waves = revised_waves(last, problem.setup) if waves is None else waves
    fit = solve(problem, [*_plain(last), *steps, *waves], contact, last)
    _trace.debug(
        "%s: play %.2f′, noise %.2f′, %.0f%% seated, %.0f%% in the gap, %d steps, %d waves, %s",
        phase,
        2 * fit.half_play_rad * ARCMIN_PER_RAD,
        fit.cell_noise_rad * ARCMIN_PER_RAD,
        100 * contact.seated.mean(),
        100 * contact.in_gap.mean(),
        len(steps),
        len(waves),
        sorted(term.source for term in fit.admitted),
    )
    return fit


def _plain(fit: Fit) -> list[Term]:
    return [term for term in fit.columns if not isinstance(term, Step | Wave)]


def shows_crossings(fit: Fit) -> bool:
    """Whether the cells lie on two levels, and go from one to the other and back.

    Any noise can be cut in two, and would then pass for a small play.
    """
    contact = fit.contact
    if not contact.on_both_flanks or contact.changes < 2:
        return False
    scatter_rad = mad_sd(running_mean(fit.residual_rad[contact.seated], contact.reach))
    # A logged torque that changes sign with the flank is evidence that noise cannot make.
    torque_nm, flank = fit.cells.torque_nm, contact.flank
    if np.ptp(torque_nm) and abs(np.corrcoef(torque_nm, flank)[0, 1]) > _TORQUE_AGREES:
        scatter_rad /= 2
    least_rad = max(LEAST_SEPARATION_SDS * scatter_rad, fit.travel.count_rad / 4)
    return 2 * abs(fit.half_play_rad) > least_rad
