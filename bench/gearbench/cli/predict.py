"""`gearbench predict`: what a train should do."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gearbench.cli import typed
from gearbench.cli.output import json_option, print_json
from gearbench.errors import InputError
from gearbench.fixture import values

if TYPE_CHECKING:
    from gearbench.fixture.model import Fixture

_STAGES = re.compile(r"(?:[\d\s:,;./x×+-]|\b[A-Za-z_]{4,}:)+")


@click.command()
@click.argument("train", nargs=-1, required=True)
@click.option("--rpm", type=typed.RPM, help="The input's speed. Default: the fixture's motor's.")
@click.option("--output-rpm", type=typed.RPM, help="Or the output's speed.")
@click.option("--load", type=typed.TORQUE, help='The torque on the output, as in "2.5 mNm".')
@click.option("--input-torque", type=typed.TORQUE, help="Or the torque on the input.")
@click.option(
    "--efficiency",
    type=typed.Typed("percent", values.efficiency),
    help="Of each stage that states none, as in 98%. Default: lossless.",
)
@click.option("--module", type=typed.MODULE, help="Of each stage that states none.")
@json_option
def predict(
    train: tuple[str, ...],
    rpm: float | None,
    output_rpm: float | None,
    load: float | None,
    input_torque: float | None,
    efficiency: float | None,
    module: float | None,
    as_json: bool,
) -> None:
    """Work out what a train should do.

    TRAIN is a fixture, or stages from input to output. Give spur gears as driver:driven or
    driver:idler:driven, and others by their kind, as in planetary:12:48 or gearbox:20.

    \b
      gearbench predict 16:42 10:60 --rpm 18000 --load "2.5 mNm"
    """
    from gearbench.gears import prediction
    from gearbench.gears.train import Train
    from gearbench.report.prediction import prediction_json, print_prediction

    typed.refuse_both(rpm=rpm, output_rpm=output_rpm)
    typed.refuse_both(load=load, input_torque=input_torque)
    fixture = _fixture(train)
    if fixture.train is None:
        raise InputError(
            "bad_fixture",
            f"{fixture.source} is a valid fixture, but has no stage to predict from. Add a "
            "[[stage]], or measure the ratio with `gearbench run`.",
        )
    gears = Train(
        tuple(
            replace(s, efficiency=s.efficiency or efficiency, module_mm=s.module_mm or module)
            for s in fixture.train.stages
        )
    )
    if output_rpm is not None:
        rpm = output_rpm * abs(gears.ratio)
    if load is not None:
        input_torque = load / prediction.torque_gains(gears)[-1]
    result = prediction.predict(gears, fixture.motor, rpm, input_torque)
    if as_json:
        print_json(prediction_json(result))
    else:
        print_prediction(result, fixture.name)


def _fixture(arguments: tuple[str, ...]) -> "Fixture":
    from gearbench.fixture.loader import load_fixture
    from gearbench.fixture.model import Fixture
    from gearbench.fixture.shorthand import parse_stages

    text = " ".join(arguments)
    if _STAGES.fullmatch(text) and not Path(text).is_file():
        return Fixture("", "", parse_stages(text))
    if len(arguments) > 1:
        raise InputError(
            "bad_option", f'"{text}" is neither one fixture nor stages such as 16:42 10:60.'
        )
    return load_fixture(text)
