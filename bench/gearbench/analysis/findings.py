"""Findings that any method can make, and the words that they share."""

from collections.abc import Sequence

import numpy as np

from gearbench.analysis.figures import Finding
from gearbench.analysis.prepare.rows import Jump, Rows
from gearbench.analysis.thresholds import RARE
from gearbench.log.model import Flag, Log
from gearbench.units import ARCMIN_PER_RAD

_MOST_LISTED = 4
SLIP_CAUSES = "a loose coupling or grub screw, a belt or tooth that jumps, or lost encoder counts"

_FLAG_MESSAGES = (
    (
        (Flag.INPUT_COUNT_ERROR, Flag.OUTPUT_COUNT_ERROR),
        "count_errors",
        "The {side} encoder skipped a state in {rows} rows, so counts were lost. Turn it more "
        "slowly, and check its wiring, pull-ups and shielding.",
    ),
    (
        (Flag.INPUT_TOO_FAST, Flag.OUTPUT_TOO_FAST),
        "count_errors",
        "The {side} shaft ran so near the limit of its sensor or the board, in {rows} rows, that "
        "counts can have vanished unseen. Run it more slowly.",
    ),
    (
        (Flag.INPUT_MAGNET, Flag.OUTPUT_MAGNET),
        "magnet",
        "The {side} sensor found its magnet too weak or too strong in {rows} rows. Its angles may "
        "be noisy: centre the magnet 0.5 to 3 mm above the chip.",
    ),
    (
        (Flag.INPUT_READ_ERROR, Flag.OUTPUT_READ_ERROR),
        "read_errors",
        "The {side} sensor could not be read in {rows} rows, which were left out. Check its "
        "wiring, its pull-ups and its magnet.",
    ),
)


def bench_findings(log: Log) -> list[Finding]:
    findings = []
    if not log.finished:
        message = "The run was cut short, so it cannot pass. Run the unit again."
        findings.append(Finding("unfinished", message, "inconclusive"))
    for flags, code, message in _FLAG_MESSAGES:
        for side, flag in zip(("input", "output"), flags, strict=True):
            if rows := log.flagged_rows.get(flag):
                # Noise from a poor magnet shows in the intervals; a missing one is a read error.
                few = rows < RARE * len(log.time_s)
                harmless = code == "magnet" or (code == "read_errors" and few)
                text = message.format(side=side, rows=f"{rows:,}")
                findings.append(Finding(code, text, None if harmless else "inconclusive"))
    if log.flagged_rows.get(Flag.MISSED_STEPS):
        message = (
            "The motor missed steps. The encoders still saw the truth, but something binds or the "
            "motor is too weak: turn the train by hand, and lower the speed or the acceleration."
        )
        findings.append(Finding("missed_steps", message))
    return findings


def gap_findings(log: Log, rows: Rows) -> list[Finding]:
    """Holes in time, and wrapping sensors read too seldom."""
    findings = []
    if rows.holes:
        longest = max(rows.holes, key=lambda hole: hole.end_s - hole.start_s)
        count = f"{len(rows.holes)} holes, the longest" if len(rows.holes) > 1 else "a hole"
        length_s = longest.end_s - longest.start_s
        message = f"The log has {count} of {length_s:.3g} s from {moment(log, longest.start_s)}."
        findings.append(Finding("data_gap", f"{message} The figures come from the rest."))
    for side, shaft, track in (
        ("input", log.input, rows.input),
        ("output", log.output, rows.output),
    ):
        if shaft and shaft.wrap_rad and len(track.angle_rad) == len(shaft.angle_rad):
            leaps = np.abs(np.diff(track.angle_rad)) > 0.4 * shaft.wrap_rad
            if np.sum(leaps[1:] & leaps[:-1]) > 2:
                message = (
                    f"The {side} sensor moved nearly half its range between rows, so whole turns "
                    "can be miscounted. Turn it more slowly, or log it more often."
                )
                findings.append(Finding("count_errors", message, "inconclusive"))
    return findings


def rezeroed(log: Log, jumps: Sequence[Jump]) -> list[Finding]:
    return [
        Finding(
            "rezeroed",
            f"The {side} angle was set to zero at {listed(times)}; the log was spliced.",
        )
        for side in ("input", "output")
        if (times := [moment(log, j.time_s) for j in jumps if j.side == side and j.to_zero])
    ]


def no_motion(side: str, other_moved: bool = False) -> Finding:
    if not other_moved:
        cure = "Turn the train while it is recorded, and check the sensors with `gearbench check`."
    else:
        cure = (
            "Check its coupling, its sensor's wiring and that every stage meshes. If it is held "
            'on purpose, say so with --locked, or sensor = "locked" in the fixture.'
        )
    return Finding("no_motion", f"The {side} shaft did not move. {cure}")


def stillness(rows: Rows) -> list[Finding]:
    tracks = (("input", rows.input), ("output", rows.output))
    still = [side for side, track in tracks if not track.moved]
    if len(still) == 2:
        return [no_motion("input or the output")]
    return [no_motion(side, other_moved=True) for side in still]


def each_slip(log: Log, slips: list[tuple[float, float]]) -> str:
    return listed(
        [f"{angle_text(size_rad)} at {moment(log, time_s)}" for time_s, size_rad in slips]
    )


def moment(log: Log, time_s: float) -> str:
    return f"{time_s:.1f} s" if log.timed else f"row {time_s + 1:,.0f}"


def angle_text(angle_rad: float) -> str:
    arcmin = abs(angle_rad) * ARCMIN_PER_RAD
    if arcmin >= 120:
        return f"{arcmin / 60:.1f}°"
    return f"{arcmin:.0f}′" if arcmin >= 10 else f"{arcmin:.1f}′"


def listed(items: list[str], noun: str = "times") -> str:
    more = f" and {len(items) - _MOST_LISTED} more {noun}" if len(items) > _MOST_LISTED else ""
    return ", ".join(items[:_MOST_LISTED]) + more
