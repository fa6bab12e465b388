"""Backlash figures from the play at one or several positions, however it was read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gearbench.analysis.figures import Backlash, Reversal
from gearbench.analysis.uncertainty import Budget, Component
from gearbench.arrays import Floats
from gearbench.units import ARCMIN_PER_RAD

_SINGLE_READING_SD = 0.1  # of the play: how much one push differs from the next, by hand


@dataclass(frozen=True)
class PlayAt:
    """In radians at the output, as is the budget."""

    play_rad: float
    position_rad: float
    budget: Budget


def backlash_figures(
    mean: PlayAt,
    tightest: PlayAt,
    loosest: PlayAt,
    reversals: Sequence[Reversal],
    repeatability_rad: float | None,
) -> tuple[Backlash, dict[str, Budget]]:
    plays = {"backlash": mean, "backlash_min": tightest, "backlash_max": loosest}
    budgets = {name: play.budget.scaled(ARCMIN_PER_RAD) for name, play in plays.items()}
    backlash = Backlash(
        mean_arcmin=max(mean.play_rad, 0.0) * ARCMIN_PER_RAD,
        u95_arcmin=budgets["backlash"].u95,
        min_arcmin=max(tightest.play_rad, 0.0) * ARCMIN_PER_RAD,
        min_u95_arcmin=budgets["backlash_min"].u95,
        min_at_deg=float(np.degrees(tightest.position_rad)),
        max_arcmin=max(loosest.play_rad, 0.0) * ARCMIN_PER_RAD,
        max_u95_arcmin=budgets["backlash_max"].u95,
        max_at_deg=float(np.degrees(loosest.position_rad)),
        reversals=len(reversals),
        repeatability_arcmin=repeatability_rad and repeatability_rad * ARCMIN_PER_RAD,
        predicted_arcmin=None,
        each_reversal=tuple(reversals),
    )
    return backlash, budgets


def reversals_of(time_s: Floats, position_rad: Floats, play_rad: Floats) -> list[Reversal]:
    columns = (time_s, np.degrees(position_rad), play_rad * ARCMIN_PER_RAD)
    return [Reversal(*row) for row in np.column_stack(columns).tolist()]


def sample_sd(values: Floats) -> float | None:
    return float(np.std(values, ddof=1)) if len(values) > 1 else None


def repeats(plays_rad: Floats, independent: float) -> Component:
    """The doubt in the mean of readings of one play, which are worth `independent` ones."""
    sd_rad = sample_sd(plays_rad)
    if sd_rad is None:
        sd_rad = _SINGLE_READING_SD * abs(float(plays_rad[0]))
        return Component("a single reading", sd_rad, "Read the play at least three times.")
    cure = "Read the play more often, with the same force each time."
    return Component(
        "scatter of the readings", sd_rad / independent**0.5, cure, max(independent - 1, 1)
    )
