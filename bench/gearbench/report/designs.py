"""The trains that `design` found, as a table for the terminal and as JSON."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from gearbench.gears.prediction import predict
from gearbench.gears.stages import Spur
from gearbench.gears.train import Train
from gearbench.report.console import make_console
from gearbench.report.prediction import TextColumn, print_table, print_warnings, signed


def designs_json(trains: Sequence[Train], wanted: Fraction, input_rpm: float | None) -> list[Any]:
    documents = []
    for train in trains:
        stages = [stage for stage in train.stages if isinstance(stage, Spur)]
        documents.append(
            {
                "stages": [[stage.driver, stage.driven] for stage in stages],
                "idler": next((idler for stage in stages for idler in stage.idlers), None),
                "ratio": float(train.ratio),
                "ratio_exact": str(train.ratio),
                "error": float(abs(train.ratio) / wanted - 1),
                "output_rpm": input_rpm and input_rpm / train.ratio,
            }
        )
    return documents


def print_designs(trains: Sequence[Train], wanted: Fraction, input_rpm: float | None) -> None:
    console = make_console()
    errors = [float(abs(train.ratio) / wanted - 1) for train in trains]
    columns: list[TextColumn] = [
        ("Gears", [train.label for train in trains]),
        ("Ratio", [signed(train.ratio, 8) for train in trains]),
        ("Off by", [_error(error) for error in errors]),
        ("Output rpm", [signed(input_rpm and input_rpm / train.ratio) for train in trains]),
        ("Teeth", [str(sum(g.teeth for s in train.stages for g in s.gears)) for train in trains]),
    ]
    print_table(console, columns)
    print_warnings(console, predict(trains[0]))


def _error(share: float) -> str:
    if share == 0:
        return "0"
    return f"{signed(share * 100, 2)} %" if abs(share) >= 1e-4 else f"{signed(share * 1e6, 2)} ppm"
