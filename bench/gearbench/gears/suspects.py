"""Ranks the mistakes that might have given a train another ratio than was predicted.

Suspects are ranked by their posterior probability. The likelihood is Student's t, whose heavy tails
keep the true cause when the ratio's interval was too narrow. "None of these" competes too, and only
suspects that beat it are named.
"""

import math

from gearbench.gears.mistakes import LEAST_SD, Sensors, Suspect, mistakes, other_members
from gearbench.gears.train import Train

MOST_CAUSES = 5

_OTHER_SIGN_COST = 1.5  # a sensor may count backwards as well
_UNLISTED_COST = 1.5
_FAR_BEHIND = 4.0  # a suspect e⁴ (55) times less likely than the best is not named


def ratio_causes(
    train: Train,
    measured: float,
    u95: float,
    sensors: Sensors = (None, None),
    *,
    from_board: bool = False,
) -> list[str]:
    """Mistakes that would give the signed ratio, likeliest first, as clauses for a sentence.

    A log `from_board` holds counts, so its units are above suspicion.
    """
    seen = measured / train.ratio
    suspects = mistakes(train, measured, sensors, from_board=from_board)
    changing = [suspect for suspect in suspects if abs(suspect.factor) != 1]
    likely = _likely(changing, seen, u95 / abs(train.ratio))
    return [_in_words(suspect, train, measured, u95) for suspect in likely[:MOST_CAUSES]]


def member_cause(train: Train, measured: float, u95: float) -> str | None:
    """The wrong `held` or `input` that gives this ratio with its sign, if there is one.

    Such a mistake can reverse the output, and is then not to be cured with `invert`.
    """
    seen = measured / train.ratio
    as_stated = Suspect("", 1, 0.0)
    members = [suspect for suspect in other_members(train) if suspect.factor * seen > 0]
    likely = _likely([as_stated, *members], seen, u95 / abs(train.ratio))
    if not likely or (seen > 0 and likely[0] is as_stated):
        return None
    return next((_in_words(s, train, measured, u95) for s in likely if s is not as_stated), None)


def _likely(suspects: list[Suspect], seen: float, u95: float) -> list[Suspect]:
    """`seen` is the measured ratio over the predicted one, and `u95` is on that scale."""
    if seen == 0:
        return []
    sd = u95 / 2 / abs(seen)

    def score(suspect: Suspect) -> float:
        """The negative log posterior, for t with two degrees of freedom in the log of the ratio."""
        scale = math.hypot(sd, suspect.least_sd)
        misfit = math.log(abs(seen / suspect.factor)) / scale
        sign_cost = _OTHER_SIGN_COST if seen * suspect.factor < 0 else 0
        return suspect.cost + sign_cost + math.log(scale) + 1.5 * math.log(2 + misfit**2)

    # An unlisted mistake is as likely in each decade of size from 0.1 % to e⁸, and either way.
    size = max(abs(math.log(abs(seen))), sd, 1e-3)
    unlisted = _UNLISTED_COST + math.log(2 * math.log(8 / 1e-3) * size)
    ranked = sorted((suspect for suspect in suspects if suspect.factor), key=score)
    return [s for s in ranked if score(s) < min(unlisted, score(ranked[0]) + _FAR_BEHIND)]


def _in_words(suspect: Suspect, train: Train, measured: float, u95: float) -> str:
    """The suspect's words, and what it leaves unexplained."""
    gives, words = float(train.ratio * suspect.factor), suspect.words
    if suspect.factor < 0 and gives * measured < 0:  # obeying it alone would spoil the direction
        words += ", and a sensor counts backwards"
    if abs(abs(gives) - abs(measured)) > max(1.5 * u95, 3 * LEAST_SD * abs(gives)):  # 3 sigma
        words += f" (a near fit only: that gives {abs(gives):.6g})"
    return words
