"""The phases that take a first guess at the flanks to a fit.

1. `slip`, where it is allowed: with the flanks held to the guess, lasting steps become terms.
2. `flanks`: expectation-maximisation lets the cells find their own flank, or the gap.
3. `waves`: the same, while the clear peaks of the residual's spectrum become terms.
4. `bumps`, for the chosen fit alone: their cells are set aside, and `waves` runs to its end.

Each round is logged at DEBUG level, as a trace.
"""

import logging

import numpy as np

from gearbench.analysis.thresholds import FEW, RARE
from gearbench.analysis.turning.biases import hidden_lag_rad
from gearbench.analysis.turning.bumps import find_bumps
from gearbench.analysis.turning.contact import Contact
from gearbench.analysis.turning.fit import Fit
from gearbench.analysis.turning.flanks import find_contact, without_outliers
from gearbench.analysis.turning.solver import Problem, solve
from gearbench.analysis.turning.steps import MOST_STEPS, fresh_step, refuted_steps, splices
from gearbench.analysis.turning.terms import HALF_PLAY, Step, Term, plain_terms
from gearbench.analysis.turning.wave_search import fresh_waves, revised_waves
from gearbench.analysis.turning.waves import Wave
from gearbench.arrays import Bools, Floats
from gearbench.units import ARCMIN_PER_RAD

_trace = logging.getLogger(__name__)

_TRIAL_ROUNDS, _MOST_ROUNDS = 4, 24


def first_fit(problem: Problem, flank: Floats, *slips: Step) -> Fit:
    """The plain terms, then the expected waves, with the flanks as guessed."""
    plain = plain_terms(problem.travel.cells, problem.setup)
    steps = [*splices(problem.travel, problem.jumps), *slips]
    rigid = [term for term in plain if not term.admission]
    fit = solve(problem, [*rigid, *steps], Contact.on(flank), None)
    return solve(problem, [*plain, *steps, *revised_waves(fit, problem.setup)], fit.contact, fit)


def with_slips(problem: Problem, guess: Fit, sound: Fit) -> list[Fit]:
    """The guess with the steps that it shows, if any. `sound` is its trial without them."""
    # Small steps show only once the waves are known, and optional terms can take up large ones.
    terms = list(sound.columns)
    rigid = [term for term in terms if not term.admission or isinstance(term, Wave)]
    fits = (
        _slip_phase(problem, solve(problem, each, guess.contact, sound)) for each in (terms, rigid)
    )
    return [
        solve(problem, [*_plain(guess), *fit.steps, *fit.waves], guess.contact, fit)
        for fit in fits
        if len(fit.steps) > len(guess.steps)
    ]


def _slip_phase(problem: Problem, fit: Fit) -> Fit:
    # Waves that were found beside a step are mostly the step itself.
    waves = [wave for wave in fit.waves if wave.expected]
    contact = Contact.on(fit.contact.flank)
    while len(fit.steps) < MOST_STEPS and (step := fresh_step(fit)):
        fit = _solved(problem, "slip", fit, contact, [*fit.steps, step], waves)
    return fit


def trial(problem: Problem, fit: Fit) -> Fit:
    """Enough rounds to tell a good guess from a poor one."""
    fit = _solved(problem, "flanks", fit, without_outliers(fit), fit.steps)
    for number in range(_TRIAL_ROUNDS):
        fit, is_settled = _round(problem, fit, seeks_waves=number > 0)
        if is_settled and number > 0:
            break
    return fit


def to_convergence(problem: Problem, fit: Fit) -> tuple[Fit, bool]:
    """The last fit, and whether it did converge."""
    bumps = find_bumps(fit).covers(fit.position_rad)
    if bumps.any():  # waves that were found beside a bump are mostly the bump itself
        waves = [wave for wave in fit.waves if wave.expected]
        fit = _solved(problem, "bumps", fit, fit.contact.without(bumps), fit.steps, waves)
    half_plays_rad = []
    for _ in range(_MOST_ROUNDS):
        fit, is_settled = _round(problem, fit, seeks_waves=True, bumps=bumps)
        half_plays_rad.append(fit.half_play_rad)
        # A few doubtful cells can change state for ever, and move the figure by nothing.
        latest_rad = half_plays_rad[-_TRIAL_ROUNDS:]
        doubt_rad = max(fit.scatter_rad / 2, fit.sd(HALF_PLAY), hidden_lag_rad(fit))
        is_steady = len(latest_rad) == _TRIAL_ROUNDS and np.ptp(latest_rad) < doubt_rad
        if is_settled or is_steady:
            return fit, True
    return fit, False


def _round(
    problem: Problem, last: Fit, *, seeks_waves: bool, bumps: Bools | None = None
) -> tuple[Fit, bool]:
    """One round of expectation-maximisation, and whether it changed next to nothing."""
    contact = find_contact(last) if bumps is None else find_contact(last).without(bumps)
    fresh = fresh_waves(last, problem.setup) if seeks_waves else []
    refuted = refuted_steps(last) if seeks_waves else []
    steps = [step for step in last.steps if step not in refuted]
    waves = revised_waves(last, problem.setup) + fresh
    fit = _solved(problem, "waves" if seeks_waves else "flanks", last, contact, steps, waves)
    moved_rad = abs(fit.half_play_rad - last.half_play_rad)
    changed = np.mean(fit.contact.seated != last.contact.seated)
    is_still = moved_rad < FEW * fit.scatter_rad and changed < RARE
    is_untuned = any(wave.order_sd and not wave.last for wave in fit.waves)
    return fit, bool(is_still and not fresh and not refuted and not is_untuned)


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
        "%s: play %.2f′, noise %.2f′, %.2f seated, %.2f in the gap, %d steps, %d waves, %s",
        phase,
        fit.play_rad * ARCMIN_PER_RAD,
        fit.cell_noise_rad * ARCMIN_PER_RAD,
        contact.seated.mean(),
        contact.in_gap.mean(),
        len(steps),
        len(waves),
        sorted(term.source for term in fit.admitted),
    )
    return fit


def _plain(fit: Fit) -> list[Term]:
    return [term for term in fit.columns if not isinstance(term, Step | Wave)]
