"""A prediction, as tables for the terminal and as JSON."""

import re
from collections.abc import Sequence
from dataclasses import asdict
from fractions import Fraction
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gearbench.fixture.model import Fixture
from gearbench.gears.geometry import centre_distances_mm, pitch_diameter_mm
from gearbench.gears.prediction import MotorState, Prediction, known_orders, one_tooth_warnings
from gearbench.gears.train import Train
from gearbench.report.console import make_console, safe_text
from gearbench.report.numbers import plain

TextColumn = tuple[str, Sequence[str]]

_SHORT_CELL = 10  # in a narrow terminal, only longer cells are broken


def prediction_json(prediction: Prediction) -> dict[str, Any]:
    train, first, last = prediction.train, prediction.shafts[0], prediction.shafts[-1]
    return {
        "ratio": float(train.ratio),
        "ratio_exact": str(train.ratio),
        "input_rpm": first.rpm,
        "output_rpm": last.rpm,
        "input_torque_nm": first.torque_nm,
        "output_torque_nm": last.torque_nm,
        "efficiency": train.efficiency,
        "backlash_arcmin": train.backlash_arcmin,
        "motor": asdict(prediction.motor) if prediction.motor else None,
        "shafts": [asdict(shaft) for shaft in prediction.shafts],
        "stages": [
            {
                "kind": stage.kind,
                "ratio": float(stage.ratio),
                "ratio_exact": str(stage.ratio),
                "efficiency": stage.efficiency,
                "backlash_arcmin": stage.backlash_arcmin,
                "backlash_at_output_arcmin": share,
                "gears": [
                    {
                        "name": g.name,
                        "teeth": g.teeth,
                        "pitch_diameter_mm": pitch_diameter_mm(stage, g),
                    }
                    for g in stage.gears
                ],
                "centre_distances_mm": centre_distances_mm(stage),
            }
            for stage, share in zip(train.stages, train.backlash_shares_arcmin, strict=True)
        ],
        "orders": [
            {"order": source.order, "source": source.name} for source in known_orders(train)
        ],
        "warnings": [asdict(warning) for warning in prediction.warnings],
    }


def print_prediction(prediction: Prediction, title: str = "") -> None:
    console = make_console()
    if title:
        console.print(safe_text(title, "bold"))
    summary = Table.grid(padding=(0, 2))
    summary.add_column(style="bold")
    for row in _summary(prediction):
        summary.add_row(*row)
    console.print(summary)
    print_table(console, _shaft_columns(prediction))
    print_table(console, _stage_columns(prediction.train), left=2)
    print_table(console, _order_columns(prediction.train))
    print_warnings(console, prediction)


def print_new_fixture(fixture: Fixture, assumptions: list[str]) -> None:
    """What `init` wrote, so that a slip shows at once, and what to do next."""
    lines = [f"Wrote {fixture.source}."]
    if fixture.train:
        lines.append(f"The ratio should be {_ratio_in_words(fixture.train.ratio)}.")
        lines += [f"Warning: {warning.message}" for warning in one_tooth_warnings(fixture.train)]
    elif not (fixture.servo or fixture.locked):
        lines.append("It has no stage, so the ratio will be measured and not judged.")
    if assumptions:
        lines.append(f"Assumed, so please confirm: {'; '.join(assumptions)}.")
    file = fixture.source if re.fullmatch(r"[\w./\\:-]+", fixture.source) else "FILE"
    has_dial = fixture.output and fixture.output.kind == "dial"
    lines.append(
        f"Next: gearbench run {file}" if has_dial else f"Next: gearbench check {file} --write"
    )
    console = make_console()
    for line in lines:
        console.print(safe_text(line), soft_wrap=True)


def _ratio_in_words(ratio: Fraction) -> str:
    exactly = f" = {ratio}" if ratio.denominator > 1 else ""
    sense = "with" if ratio > 0 else "against"
    return f"{signed(ratio, 8)}{exactly}: the output turns {sense} the input"


def _summary(prediction: Prediction) -> list[tuple[str, str]]:
    train, first, last = prediction.train, prediction.shafts[0], prediction.shafts[-1]
    rows = [("Ratio", _ratio_in_words(train.ratio))]
    if first.rpm is not None and last.rpm is not None:
        reversal = ", reversed" if train.ratio < 0 else ""
        rows.append(
            ("Speed", f"{plain(first.rpm)} rpm in, {plain(abs(last.rpm))} rpm out{reversal}")
        )
    if first.torque_nm is not None:
        rows.append(("Torque", f"{_torque(first.torque_nm)} in, {_torque(last.torque_nm)} out"))
    if train.states_efficiency:
        rows.append(("Efficiency", _percent(train.efficiency)))
    elif first.torque_nm is not None or prediction.motor:
        rows.append(("Efficiency", "100 %, as none is given"))
    if train.backlash_arcmin is not None:
        rows.append(("Backlash", f"{plain(train.backlash_arcmin, 3)} arcmin at the output"))
    return rows + (_motor_rows(prediction.motor) if prediction.motor else [])


def _motor_rows(motor: MotorState) -> list[tuple[str, str]]:
    current = "" if motor.current_a is None else f" and {plain(motor.current_a, 3)} A"
    load = (
        f"at {_percent(motor.share_of_stall)} of stall" if motor.share_of_stall else "with no load"
    )
    return [
        ("Motor", f"{plain(motor.rpm)} rpm{current} {load}"),
        ("Stalls at", f"{_torque(motor.greatest_output_torque_nm)} on the output"),
    ]


def _shaft_columns(prediction: Prediction) -> list[TextColumn]:
    shafts = prediction.shafts
    between = [f"after stage {number}" for number in range(1, len(shafts) - 1)]
    sense = shafts[0].turns_per_output_rev
    return [
        ("Shaft", ["input", *between, "output"]),
        (
            "Direction",
            ["same" if s.turns_per_output_rev * sense > 0 else "opposite" for s in shafts],
        ),
        ("Ratio so far", [signed(sense / shaft.turns_per_output_rev) for shaft in shafts]),
        ("Speed, rpm", [signed(shaft.rpm) for shaft in shafts]),
        ("Torque", [_torque(shaft.torque_nm) for shaft in shafts]),
    ]


def _stage_columns(train: Train) -> list[TextColumn]:
    stages, total = train.stages, train.backlash_arcmin
    diameters = [[pitch_diameter_mm(stage, gear) for gear in stage.gears] for stage in stages]
    shares = train.backlash_shares_arcmin
    return [
        ("Stage", [str(number) for number, _ in enumerate(stages, 1)]),
        ("Gears", [stage.label for stage in stages]),
        ("Ratio", [signed(stage.ratio) for stage in stages]),
        ("Effic.", [_percent(stage.efficiency) for stage in stages]),
        ("Pitch ⌀\nmm", [_lengths(row) for row in diameters]),
        ("Centres\nmm", [_lengths(centre_distances_mm(stage)) for stage in stages]),
        ("Play\narcmin", [_angle(stage.backlash_arcmin) for stage in stages]),
        ("Play at\noutput", [_angle(share) for share in shares]),
        ("Share", [f"{100 * share / total:.0f} %" if share and total else "" for share in shares]),
    ]


def _order_columns(train: Train) -> list[TextColumn]:
    sources = sorted(known_orders(train), key=lambda source: source.order)
    return [
        ("Source of error", [source.name for source in sources]),
        ("Cycles per output turn", [plain(source.order, 5) for source in sources]),
    ]


def print_table(console: Console, columns: list[TextColumn], left: int = 1) -> None:
    """Empty columns are left out. The first `left` hold words; the rest, figures."""
    columns = [(title, cells) for title, cells in columns if any(cells)]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, (title, cells) in enumerate(columns):
        longest_word = max(len(word) for word in " ".join([title, *cells]).split())
        wraps = max(map(len, cells)) > max(longest_word, _SHORT_CELL)
        table.add_column(
            title, justify="left" if index < left else "right", no_wrap=not wraps, overflow="fold"
        )
    for row in zip(*(cells for _, cells in columns), strict=True):
        table.add_row(*row)
    console.print()
    console.print(table)


def print_warnings(console: Console, prediction: Prediction) -> None:
    if prediction.warnings:
        console.print()
    for warning in prediction.warnings:
        console.print(Text.assemble(("Warning: ", "yellow"), warning.message))


def signed(value: float | Fraction | None, digits: int = 5) -> str:
    return "" if value is None else ("+" if value > 0 else "") + plain(float(value), digits)


def _percent(share: float | None) -> str:
    return "" if share is None else f"{plain(100 * share, 3)} %"


def _angle(arcmin: float | None) -> str:
    return "" if arcmin is None else plain(arcmin, 3)


def _lengths(lengths_mm: Sequence[float | None]) -> str:
    return ", ".join(plain(length_mm, 5) for length_mm in lengths_mm if length_mm)


def _torque(torque_nm: float | None) -> str:
    if torque_nm is None:
        return ""
    return f"{plain(torque_nm * 1e3, 3)} mNm" if torque_nm < 1 else f"{plain(torque_nm, 3)} Nm"
