"""Telling an angle that wraps from one that only jumps, and unwrapping it.

A step of more than half a span can be a wrap, a channel that was zeroed, or plain speed. A channel
wraps at a span only if its values stay within that span, and at least one such step continues the
motion around it once the span is taken out. An absolute sensor needs no such proof.

A channel that wraps is known only modulo its span, so each of its steps is taken the short way
round, and a step to zero becomes a step to a whole number of spans. Only where a few rows are
missing does the speed on either side decide how far the shaft went.
"""

from collections.abc import Sequence

import numpy as np

from gearbench.arrays import Floats, Indices
from gearbench.log.clock import add_from
from gearbench.log.raw import around

COUNTER_SPANS = (2.0**16, 2.0**32)

_SAMPLE_ROWS = 20_000
_WILD_SHARE = 0.002  # of values at each end, so that a few bad readings cannot hide a wrap
_JUMPS_TO_TRY = 500
_REACH = 8
_MOST_MISSING_ROWS = 20
_CLOSE_SHARE = 0.05  # of a span
_SMOOTH_SHARE = 0.04  # of a span: how much one step may differ from the next, in a stream


def shortest(step: Floats, span: float) -> Floats:
    """A step of a value that wraps at `span`, taken the short way round."""
    wrapped: Floats = step - span * np.round(step / span)
    return wrapped


def unwrap(
    angle: Floats, time_s: Floats, spans: Sequence[float], *, absolute: bool
) -> float | None:
    """Unwrap finite values in place. Returns the span at which they wrap, if they do.

    `spans` are those that it can have, in the unit of the values. The first is one turn.
    """
    if len(angle) < 2:
        return None
    sample = np.sort(angle[:: len(angle) // _SAMPLE_ROWS + 1])
    wild = int(_WILD_SHARE * len(sample))
    low, high = sample[wild], sample[-1 - wild]
    for span in spans:
        within_one = high - low <= 1.001 * span
        # A remainder in C keeps its sign, and so covers a span on each side of zero.
        if not within_one and max(high, -low) > span:
            continue
        jumps = _steps_over(angle, span / 2)
        is_certain = absolute and span == spans[0] and within_one
        if not is_certain and not len(jumps):
            continue
        steps = np.diff(angle)
        if is_certain or _any_is_wrap(steps, jumps[:_JUMPS_TO_TRY], time_s, span):
            turns = np.round(steps[jumps] / span)
            del steps
            add_from(angle, jumps + 1, -span * turns)
            _bridge_missing_rows(angle, time_s, span)
            return span
    return None


def _steps_over(angle: Floats, size: float) -> Indices:
    """A part at a time, which stays in the processor's cache."""
    found = [
        first + np.flatnonzero(np.abs(np.diff(angle[first : first + _SAMPLE_ROWS + 1])) > size)
        for first in range(0, len(angle), _SAMPLE_ROWS)
    ]
    return np.concatenate(found)


def _bridge_missing_rows(angle: Floats, time_s: Floats, span: float) -> None:
    """Give a fast shaft the turns that it made unseen, where its speed leaves no doubt."""
    steps = np.diff(angle)
    if max(steps.max(), -steps.min()) < span / 2 / _MOST_MISSING_ROWS:
        return
    # An odd step, since a long interval alone can be a computer that was late with its stamps.
    odd = np.flatnonzero(np.abs(np.diff(steps)[:-1]) > _CLOSE_SHARE * span) + 1
    before_s, own_s, after_s = (time_s[odd + k + 1] - time_s[odd + k] for k in (-1, 0, 1))
    usual_s = np.maximum(before_s, after_s)
    is_gap = (1.5 * usual_s < own_s) & (own_s <= _MOST_MISSING_ROWS * np.minimum(before_s, after_s))
    gaps = odd[is_gap]
    expected = np.stack([steps[gaps - 1] / before_s[is_gap], steps[gaps + 1] / after_s[is_gap]])
    missed = expected * own_s[is_gap] - steps[gaps]
    unseen = span * np.round(missed[0] / span)
    agreed = (unseen != 0) & (np.abs(missed - unseen) < _CLOSE_SHARE * span).all(axis=0)
    add_from(angle, gaps[agreed] + 1, unseen[agreed])


def _any_is_wrap(steps: Floats, jumps: Indices, time_s: Floats, span: float) -> bool:
    raw_near = around(steps, jumps, _REACH)
    near, own = shortest(raw_near, span), shortest(steps[jumps], span)
    near[raw_near * np.sign(steps[jumps, None]) < -span / 2] = (
        0  # a dropout cannot vouch for itself
    )
    beside = slice(_REACH - 1, _REACH + 1)
    usual_interval = (time_s[-1] - time_s[0]) / len(steps) or 1.0
    missing_rows = np.maximum((time_s[jumps + 1] - time_s[jumps]) / usual_interval - 1, 0)
    onward = raw_near[:, beside].mean(axis=1) * (1 + missing_rows)
    is_speed = np.abs(steps[jumps] - onward) < np.abs(own - onward)
    # Across a hole any step looks possible, which is no proof that a counter overflowed.
    is_speed |= (missing_rows > _MOST_MISSING_ROWS) & (span in COUNTER_SPANS)

    speed = np.abs(near).max(axis=1)
    unevenness = np.abs(np.diff(near, axis=1)).max(axis=1)
    # At a crawl the wrap can be the only step in sight, and is then one count.
    moves = np.abs(shortest(steps[steps != 0][:_SAMPLE_ROWS], span))
    one_count = moves[moves > 0].min(initial=span / 16)
    floor = np.where(speed == 0, 1.5 * one_count, span / 1000)
    allowed = 2 * unevenness + floor + 1.5 * speed * missing_rows
    continues = np.abs(own - near[:, beside].mean(axis=1)) <= allowed
    # Among readings that lie far apart in any order, every step would seem to continue the others.
    is_smooth = np.median(np.abs(np.diff(near, axis=1)), axis=1) <= _SMOOTH_SHARE * span
    is_smooth &= np.abs(own) <= np.maximum(
        _SMOOTH_SHARE * span, 4 * np.median(np.abs(near), axis=1) * (1 + missing_rows)
    )
    return bool((continues & is_smooth & ~is_speed).any())
