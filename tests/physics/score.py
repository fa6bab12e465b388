"""How the estimator does on the physics engine's rigs, against the limits that it is held to."""

import math
from dataclasses import dataclass

import numpy as np

from gearbench.fixture.limits import Limit
from gearbench.verdict.judge import analyze, check_limit

# The most rms error of the mean backlash, in arcmin.
LIMITS_ARCMIN = {
    **dict.fromkeys(("control", "printed", "coupling", "planetary", "belt", "strain_wave"), 0.4),
    "gravity_cross": 1.2,
    "gravity_turns": 0.6,
    "gravity_as5600": 0.6,
    "chirp": 0.8,
    "chirp_heavy": 1.8,
    "step_settle": 1.2,
    "free_bounce": 3.5,
    "stick_slip": 1.5,
    "rattle": math.inf,  # it never rests on a flank: the interval has to say so
}
HIDDEN_PLAY = "gravity_one_flank"
LEAST_COVERAGE, LEAST_PASSES = 0.92, 0.80
TIGHT, LOOSE = 0.8, 1.5  # limits on backlash, as shares of the true loosest place
BLAME = {"slip", "rezeroed", "runout", "tooth_damage", "ratio_mismatch", "varying_ratio"}


@dataclass(frozen=True)
class Trial:
    ratio_ppm: tuple  # error and u95, both infinite where the figure is missing
    backlash_arcmin: tuple
    passes_tight: bool
    passes_loose: bool
    codes: frozenset


def run_trial(case):
    log, fixture, truth = case
    result = analyze(log, fixture)
    ratio, play, ppm = result.ratio, result.backlash, 1e6 / abs(truth.ratio)
    missing = math.inf, math.inf
    stopped = any(finding.verdict for finding in result.findings)

    def passes(share):
        limit = Limit("backlash_max", None, share * truth.backlash_max_arcmin, "arcmin")
        return check_limit(result, limit).verdict == "pass" and not stopped

    return Trial(
        (ppm * (ratio.measured - truth.ratio), ppm * ratio.u95) if ratio.measured else missing,
        (play.mean_arcmin - truth.backlash_arcmin, play.u95_arcmin) if play else missing,
        passes(TIGHT),
        passes(LOOSE),
        frozenset(finding.code for finding in result.findings),
    )


def rms(pairs):
    return math.sqrt(np.mean([error**2 for error, _ in pairs]))


def coverage(pairs):
    return float(np.mean([abs(error) <= u95 < math.inf for error, u95 in pairs]))


def totals(trials_by_rig):
    """Coverage of the ratio and of the backlash, and the share that passes the loose limit."""
    every = [trial for trials in trials_by_rig.values() for trial in trials]
    shown = [t for rig, trials in trials_by_rig.items() if rig != HIDDEN_PLAY for t in trials]
    shown = shown or every
    return (
        coverage([trial.ratio_ppm for trial in every]),
        coverage([trial.backlash_arcmin for trial in shown]),
        float(np.mean([trial.passes_loose for trial in shown])),
    )


def misses(trials_by_rig):
    """Each target that was missed, in words."""
    for rig, trials in trials_by_rig.items():
        error = rms([trial.backlash_arcmin for trial in trials])
        if rig != HIDDEN_PLAY and error > LIMITS_ARCMIN[rig]:
            yield f"{rig}: backlash is off by {error:.3g} rms; the limit is {LIMITS_ARCMIN[rig]}"
        if rig == HIDDEN_PLAY and not all("one_flank" in trial.codes for trial in trials):
            yield f"{rig}: the hidden play went unnoticed"
        if any(trial.passes_tight for trial in trials):
            yield f"{rig}: a unit passed {TIGHT} of its true play"
        if blamed := BLAME & {code for trial in trials for code in trial.codes}:
            yield f"{rig}: a sound unit was blamed for {', '.join(sorted(blamed))}"
    *coverages, passes = totals(trials_by_rig)
    for figure, share in zip(("ratio", "backlash"), coverages, strict=True):
        if share < LEAST_COVERAGE:
            yield f"all rigs: u95 holds the true {figure} in only {share:.1%} of logs"
    if passes < LEAST_PASSES:
        yield f"all rigs: only {passes:.0%} pass {LOOSE} times their true play"
