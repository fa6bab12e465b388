"""Backlash with one shaft standing and the other rocked from flank to flank.

Nothing moves across the counts while a flank is held, so rounding does not average out: however
often the shaft is rocked, the figure is good to about one count.
"""

from dataclasses import replace

import numpy as np

from gearbench.analysis.at_rest.play import (
    PlayAt,
    backlash_figures,
    repeats,
    reversals_of,
    sample_sd,
)
from gearbench.analysis.at_rest.points import stand_starts
from gearbench.analysis.at_rest.readout import Readout
from gearbench.analysis.figures import Curve, Curves, Finding, Measurement
from gearbench.analysis.findings import SLIP_CAUSES, each_slip, rezeroed
from gearbench.analysis.prepare.rows import Jump, splice, thinned_rows
from gearbench.analysis.prepare.track import Track
from gearbench.analysis.rocked.stretches import (
    is_rocking,
    small_swings,
    swings_while_standing,
    whole,
)
from gearbench.analysis.rocked.swings import Rocked, Swings
from gearbench.analysis.uncertainty import Budget, Component
from gearbench.arrays import Floats, Ints
from gearbench.fixture.model import Side
from gearbench.log.model import Log, Shaft
from gearbench.units import ARCMIN_PER_RAD

_LEAST_PLAY_SHARE = 0.05  # of a swing; servos keep a third to a half of it once let go

NO_SWING = Finding(
    "no_reversal",
    "The shaft was not rocked across its play and back. Push it against each flank a few times.",
)
_MOSTLY_GIVE = Finding(
    "mixed_swings",
    "After each swing the shaft came back to the same place, so the swings are give or driven "
    "moves, and not play. Push more gently, or give the input's column too if the input moved.",
    "inconclusive",
)
_ONE_POSITION = Finding(
    "one_position",
    "Rocking gives the backlash at one position, and to one count. Repeat it at other positions, "
    "or turn both shafts, to find the loosest.",
)


def measure_rocked(
    log: Log, shaft: Shaft, side: Side, readout: Readout, scale: float
) -> Measurement:
    """For a log that has only the rocked shaft. `scale` refers its angles to the output."""
    kept = thinned_rows(shaft)
    track, jumps = splice(side, shaft, kept, log.time_s[kept])
    if len({jump.size_rad > 0 for jump in jumps}) == 2:
        # Jumps to and fro are the swings themselves, too quick for the rows.
        track, jumps = Track.of(shaft.angle_rad[kept], shaft.count_rad), ()
    rocked = Rocked.of(log.time_s[kept], track, timed=log.timed)
    swings, others = _commonest_kind(rocked)
    findings = _jump_findings(log, jumps)
    if len(swings) == 0:
        return Measurement(findings=[NO_SWING, *findings])
    doubts = []
    if len(others):
        sizes_rad = [float(np.median(kind.pushed_rad)) for kind in (swings, others)]
        findings.append(_two_kinds(len(swings), len(others), np.abs(sizes_rad) * abs(scale)))
        cure = "Log the rocking alone, or give the input's column too."
        doubts.append(Component("swings of two sizes", float(np.ptp(sizes_rad)) / 1.9, cure))
    readout = replace(readout, count_rad=track.count_rad)
    found = _figures(swings, np.zeros(len(swings), dtype=np.intp), readout, scale, doubts)
    play = found.backlash
    if play and play.released_arcmin is not None and not len(others):
        findings += [_MOSTLY_GIVE] * (play.released_arcmin < _LEAST_PLAY_SHARE * play.mean_arcmin)
    return replace(found, findings=found.findings + findings)


def measure_rocked_between_moves(
    log: Log, input_shaft: Shaft, output_shaft: Shaft, readout: Readout, *, declared: bool
) -> Measurement | None:
    """Reads the output only where the input stands. None if it was not rocked there.

    `declared` says that the log is known to be of rocking, so that any swing counts.
    """
    kept = thinned_rows(output_shaft)
    track = Track.of(output_shaft.angle_rad[kept], output_shaft.count_rad)
    if track.span_rad == 0:
        return None
    rocked = Rocked.of(log.time_s[kept], track, timed=log.timed)
    held = replace(input_shaft, angle_rad=input_shaft.angle_rad[kept])
    stands = swings_while_standing(rocked, _stands(held), declared=declared)
    swings = Swings.joined(stands)
    if len(swings) == 0 or not (declared or is_rocking(stands, rocked)):
        return None
    place = _places(np.interp(swings.time_s, rocked.time_s, held.angle_rad), held)
    reached = np.zeros(len(swings), dtype=bool)
    for each in range(place.max() + 1):
        reached[place == each] = whole(swings.where(place == each), rocked, gives=held.commanded)
    readout = replace(readout, count_rad=track.count_rad)
    return _figures(swings.where(reached), place[reached], readout, 1.0, [])


def _stands(held: Shaft) -> Ints:
    """A held shaft's own sensor flickers, and feels the rocking a little."""
    if held.commanded:
        return stand_starts(held)
    step_rad = Track.of(held.angle_rad, held.count_rad).jitter_rad
    starts, level_rad = [0], float(held.angle_rad[0])
    for row, angle_rad in enumerate(held.angle_rad.tolist()):
        if abs(angle_rad - level_rad) > 2 * step_rad:
            starts.append(row)
            level_rad = angle_rad
    return np.array(starts)


def _places(input_rad: Floats, held: Shaft) -> Ints:
    if held.commanded or len(input_rad) < 2:
        return np.unique(input_rad, return_inverse=True)[1]
    apart_rad = 4 * Track.of(held.angle_rad, held.count_rad).jitter_rad
    levels_rad = np.sort(input_rad)
    return np.searchsorted(levels_rad[1:][np.diff(levels_rad) > apart_rad], input_rad, "right")


def _commonest_kind(rocked: Rocked) -> tuple[Swings, Swings]:
    """The whole swings of the commonest kind, and those of another kind if there is one."""
    large, small = rocked.swings(slice(None)), small_swings(rocked)
    if len(large):
        reached = whole(large, rocked)
        short = large.where(~reached & ~large.outer)
        large = large.where(reached)
        if len(small) < len(large) / 2:
            # A few short pushes are slips of the hand. Many, and far shorter, are another kind.
            usual_rad = np.median(large.pushed_rad)
            small = short.where(short.pushed_rad < 0.75 * usual_rad)
            return large, small if len(small) >= max(len(large) / 2, 3) else Swings.joined([])
    if len(small):
        small = small.where(whole(small, rocked))
    return (small, large) if len(small) >= len(large) else (large, small)


def _figures(
    swings: Swings, place: Ints, readout: Readout, scale: float, doubts: list[Component]
) -> Measurement:
    size = abs(scale)

    def play(sizes_rad: Floats, scatter: Component, at_rad: float = 0.0) -> PlayAt:
        mean_rad = float(sizes_rad.mean())
        budget = Budget.of(scatter, readout.rounding(), *readout.scale(mean_rad), *doubts)
        return PlayAt(mean_rad * size, at_rad * scale, budget.scaled(size))

    def scatter(sizes_rad: Floats) -> Component:
        # Two swings share each flank reading, so about half of them are independent.
        return repeats(sizes_rad, (len(sizes_rad) + 1) / 2)

    groups = [swings.where(place == each) for each in np.unique(place)]
    plays = [play(g.pushed_rad, scatter(g.pushed_rad), float(g.middle_rad.mean())) for g in groups]
    means_rad = np.array([group.pushed_rad.mean() for group in groups])
    about_rad = np.concatenate([g.pushed_rad - g.pushed_rad.mean() for g in groups])
    mean = play(means_rad, scatter(about_rad + means_rad.mean()))
    by_play = sorted(plays, key=lambda each: each.play_rad)
    reversals = reversals_of(swings.time_s, swings.middle_rad * scale, swings.pushed_rad * size)
    backlash, budgets = backlash_figures(
        mean, by_play[0], by_play[-1], reversals, sample_sd(about_rad * size)
    )
    released_rad = swings.released_rad[np.isfinite(swings.released_rad)]
    if len(released_rad) >= max(len(swings) / 3, 2):
        released = play(released_rad, scatter(released_rad))
        budgets["backlash_released"] = released.budget.scaled(ARCMIN_PER_RAD)
        backlash = replace(
            backlash,
            released_arcmin=max(released.play_rad, 0.0) * ARCMIN_PER_RAD,
            released_u95_arcmin=budgets["backlash_released"].u95,
        )
    found = Measurement("rocked", backlash=backlash, budgets=budgets)
    if len(plays) == 1:
        return replace(found, findings=[_ONE_POSITION])
    rows = sorted((each.position_rad, each.play_rad, each.budget.u95) for each in plays)
    position_rad, play_rad, u95_rad = np.array(rows).T
    curves = Curves(
        backlash_arcmin_by_deg=Curve(np.degrees(position_rad), play_rad * ARCMIN_PER_RAD),
        backlash_u95_arcmin_by_deg=Curve(np.degrees(position_rad), u95_rad * ARCMIN_PER_RAD),
    )
    return replace(found, curves=curves)


def _two_kinds(count: int, other_count: int, sizes_rad: Floats) -> Finding:
    size, other_size = sizes_rad * ARCMIN_PER_RAD
    message = (
        f"The swings are of two kinds: {count} of about {size:.0f}′, which give the figure, and "
        f"{other_count} of about {other_size:.0f}′. If the input moved, give its column too, so "
        "that only the rocking is read. Otherwise push to the flank every time, or choose a part "
        "of the log with --start and --end."
    )
    return Finding("mixed_swings", message, "inconclusive")


def _jump_findings(log: Log, jumps: tuple[Jump, ...]) -> list[Finding]:
    """With a shaft locked, a jump that is no rezeroing means that something gave way."""
    findings = rezeroed(log, jumps)
    if slips := [(jump.time_s, jump.size_rad) for jump in jumps if not jump.to_zero]:
        message = (
            f"The {jumps[0].side} slipped {each_slip(log, slips)}. Check that the locked shaft "
            f"holds, and look for {SLIP_CAUSES}."
        )
        findings.append(Finding("slip", message, "fail"))
    return findings
