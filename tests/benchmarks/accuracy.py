"""Accuracy and honesty of the estimator on simulated logs, beside the two usual scripts.

    python -m tests.benchmarks.accuracy [--logs 20] [--first-seed 1000] [CONDITION ...]

Each unit of the simulator is sound, but its fixture allows a hair less backlash than it has, so no
run should pass. The rigs of the physics engine follow.
Exits 1 if a target is missed.
"""

import argparse
import math
import sys
from dataclasses import dataclass

import numpy as np

from gearbench.units import ARCMIN_PER_RAD
from gearbench.verdict.judge import analyze
from tests.analysis.conditions import CONDITIONS, make
from tests.physics import joints
from tests.physics import score as physics

# The most rms error allowed: of the ratio in ppm, and of the backlash in arcmin.
LIMITS = {
    "stepper": (5, 0.15),
    "hand": (8, 0.2),
    "backdriven": (8, 0.2),
    "magnetic": (10, 0.35),
    "fine": (5, 0.15),
    "short": (2000, 0.4),
    "coast": (100, 1.5),
    "rocked": (None, 3),
}
WIDEST_U95 = 4  # times the limit, for the median
LEAST_COVERAGE, LEAST_COVERAGE_OF_A_CONDITION = 0.92, 0.80
MOST_FALSE_PASSES = 0.025
JUST_OUTSIDE_ARCMIN = 0.01
ALARMS = {"slip", "rezeroed", "runout", "tooth_damage", "wrong_direction", "ratio_mismatch"}
FIGURES = ("ratio", "backlash", "tightest", "loosest", "transmission error")
TURNING_POINT_COUNTS = 3  # a script takes a smaller retreat for noise


@dataclass(frozen=True)
class Trial:
    """One log. Errors are in ppm for the ratio, and else in arcmin."""

    errors: dict  # by figure: (error, u95), both infinite where the figure is missing
    dead_band_error: float
    two_lines_errors: tuple  # ratio, backlash
    passed: bool
    alarmed: bool


def dead_band(input_rad, output_rad, ratio, count_rad):
    """The first usual script: how far the input goes back before the output is seen to follow."""
    leader, follower = input_rad / ratio, output_rad
    bands, direction, extreme = [], 0, 0
    followed = follower.tolist()
    for row, angle in enumerate(followed):
        retreat = angle - followed[extreme]
        if retreat * direction > 0:
            extreme = row
        elif abs(retreat) > (TURNING_POINT_COUNTS - 0.5) * count_rad:
            if direction:
                furthest = (direction * leader[extreme : row + 1]).max()
                bands.append(furthest - direction * leader[row] - abs(retreat))
            direction, extreme = math.copysign(1, retreat), row
    return abs(float(np.median(bands))) * ARCMIN_PER_RAD if bands else math.nan


def two_lines(input_rad, output_rad):
    """The second: one slope, and an offset for each direction. Gives ratio and backlash."""
    advance = output_rad[20:] - output_rad[:-20]
    moving = np.abs(advance) > 0.1 * np.abs(advance).max()
    inputs, outputs = input_rad[10:-10][moving], output_rad[10:-10][moving]
    terms = np.column_stack([inputs, np.ones_like(inputs), np.sign(advance[moving])])
    slope, _, half_gap = np.linalg.lstsq(terms, outputs)[0]
    return 1 / slope, abs(2 * half_gap) * ARCMIN_PER_RAD


def run_trial(condition, seed):
    limit_arcmin = make(condition, seed).truth.backlash_max_arcmin - JUST_OUTSIDE_ARCMIN
    limits = f'[limits]\nbacklash_max = "{limit_arcmin:.4f} arcmin"'
    log, fixture, truth = make(condition, seed, extra=limits)
    result = analyze(log, fixture)
    band, lines_ratio, lines_backlash = math.nan, math.nan, math.nan
    if log.input:
        angles = log.input.angle_rad, log.output.angle_rad
        band = dead_band(*angles, float(fixture.train.ratio), log.output.count_rad)
        lines_ratio, lines_backlash = two_lines(*angles)
    return Trial(
        _errors(result, truth, turning=log.input is not None),
        band - truth.backlash_arcmin,
        (1e6 * (lines_ratio / truth.ratio - 1), lines_backlash - truth.backlash_arcmin),
        passed=result.verdict == "pass",
        alarmed=any(finding.code in ALARMS for finding in result.findings),
    )


def _errors(result, truth, *, turning):
    def error(figures, value, u95, true, scale=1):
        measured = getattr(figures, value, None)
        if measured is None:
            return math.inf, math.inf
        return scale * (measured - true), scale * getattr(figures, u95)

    play = result.backlash
    errors = {
        "backlash": error(play, "mean_arcmin", "u95_arcmin", truth.backlash_arcmin),
        "tightest": error(play, "min_arcmin", "min_u95_arcmin", truth.backlash_min_arcmin),
        "loosest": error(play, "max_arcmin", "max_u95_arcmin", truth.backlash_max_arcmin),
    }
    if turning:
        errors["ratio"] = error(
            result.ratio, "measured", "u95", truth.ratio, 1e6 / abs(truth.ratio)
        )
        errors["transmission error"] = error(
            result.transmission_error,
            "peak_to_peak_arcmin",
            "u95_arcmin",
            truth.transmission_error_arcmin,
        )
    return errors


def rms(values):
    return math.sqrt(np.mean(np.square(values)))


def score(trials, figure):
    """Rms error, median u95 and coverage. None where the figure does not apply."""
    pairs = [trial.errors[figure] for trial in trials if figure in trial.errors]
    if not pairs:
        return None
    errors, u95s = np.array(pairs).T
    covered = np.isfinite(errors) & (np.abs(errors) <= u95s)
    return rms(errors), float(np.median(u95s)), float(covered.mean())


def misses(trials_by_condition):
    """Each target that was missed, in words."""
    for condition, trials in trials_by_condition.items():
        yield from _misses_of(condition, trials)
    every = [trial for trials in trials_by_condition.values() for trial in trials]
    for figure in FIGURES:
        if (scored := score(every, figure)) and scored[2] < LEAST_COVERAGE:
            yield f"all: u95 holds the true {figure} in only {scored[2]:.1%} of logs"
    if np.mean([trial.passed for trial in every]) > MOST_FALSE_PASSES:
        yield "all: too many units just outside their limit passed"


def _misses_of(condition, trials):
    for figure, limit in zip(FIGURES, LIMITS[condition], strict=False):
        if limit is None:
            continue
        error, u95, coverage = score(trials, figure)
        if error > limit:
            yield f"{condition}: {figure} is off by {error:.3g} rms; the limit is {limit}"
        if u95 > WIDEST_U95 * limit:
            yield f"{condition}: {figure} has a median u95 of {u95:.3g}"
        if coverage < LEAST_COVERAGE_OF_A_CONDITION:
            yield f"{condition}: u95 holds the true {figure} in only {coverage:.0%} of logs"
    if any(trial.alarmed for trial in trials):
        yield f"{condition}: a sound unit raised an alarm"


def _cells(scored):
    return ["-"] * 3 if scored is None else [*map(_number, scored[:2]), f"{scored[2]:.0%}"]


def _number(value):
    if value is None or not math.isfinite(value):
        return "-"
    return f"{value:.0f}" if value >= 10 else f"{value:.2g}"


def _print_table(title, headings, rows):
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    print(f"{title}\n")
    for row in (headings, ["-" * width for width in widths], *rows):
        print("| " + " | ".join(map(str.ljust, row, widths)) + " |")
    print()


def print_tables(trials_by_condition):
    ratio_rows, backlash_rows, other_rows = [], [], []
    for name, trials in trials_by_condition.items():
        ratio_limit, backlash_limit = map(_number, LIMITS[name])
        band = _number(rms([trial.dead_band_error for trial in trials]))
        lines = [_number(rms([trial.two_lines_errors[i] for trial in trials])) for i in (0, 1)]
        ratio, backlash, *others = (_cells(score(trials, figure)) for figure in FIGURES)
        ratio_rows.append([name, ratio_limit, *ratio, lines[0]])
        backlash_rows.append([name, backlash_limit, *backlash, band, lines[1]])
        other_rows.append([name, *(" / ".join(cells) for cells in others)])
    headings = ["Condition", "Limit", "Rms error", "Median u95", "Coverage"]
    _print_table("Ratio, ppm", [*headings, "Two lines"], ratio_rows)
    _print_table("Mean backlash, arcmin", [*headings, "Dead band", "Two lines"], backlash_rows)
    _print_table(
        "Other figures, arcmin: rms error / median u95 / coverage",
        ["Condition", *(figure.capitalize() for figure in FIGURES[2:])],
        other_rows,
    )
    every = [trial for trials in trials_by_condition.values() for trial in trials]
    overall = ((figure, score(every, figure)) for figure in FIGURES)
    print("Coverage:", ", ".join(f"{name} {scored[2]:.1%}" for name, scored in overall if scored))
    print(f"False passes: {sum(trial.passed for trial in every)} of {len(every)}")
    print(f"False alarms: {sum(trial.alarmed for trial in every)} of {len(every)}")


def print_physics(trials_by_rig):
    rows = []
    for rig, trials in trials_by_rig.items():
        row = [rig, _number(physics.LIMITS_ARCMIN.get(rig))]
        for pairs in ([t.backlash_arcmin for t in trials], [t.ratio_ppm for t in trials]):
            u95 = float(np.median([u95 for _, u95 in pairs]))
            row.append(" / ".join(_cells((physics.rms(pairs), u95, physics.coverage(pairs)))))
        rows.append(row)
    title = "Physics engine: rms error / median u95 / coverage"
    _print_table(title, ["Rig", "Limit", "Mean backlash, arcmin", "Ratio, ppm"], rows)
    ratio, backlash, passes = physics.totals(trials_by_rig)
    print(f"Coverage: ratio {ratio:.1%}, backlash {backlash:.1%}")
    print(f"Passes at {physics.LOOSE} times the true play: {passes:.0%}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    names = (*CONDITIONS, *joints.RIGS)
    parser.add_argument("conditions", nargs="*", metavar="CONDITION", help=", ".join(names))
    parser.add_argument("--logs", type=int, default=20, help="for each condition")
    parser.add_argument("--first-seed", type=int, default=1000)
    options = parser.parse_args()
    if not set(options.conditions) <= set(names):
        parser.error(f"the conditions are {', '.join(names)}")
    seeds = range(options.first_seed, options.first_seed + options.logs)
    chosen, missed = options.conditions or names, []
    if trials := {c: [run_trial(c, seed) for seed in seeds] for c in chosen if c in CONDITIONS}:
        print_tables(trials)
        missed += misses(trials)
    rigs = [name for name in chosen if name in joints.RIGS]
    if trials := {r: [physics.run_trial(joints.make(r, seed)) for seed in seeds] for r in rigs}:
        print_physics(trials)
        missed += physics.misses(trials)
    print("\n".join(f"Missed: {miss}" for miss in missed) or "Every target is met.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
