"""`gearbench design`: tooth counts for a wanted ratio."""

import math
import re
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import click

from gearbench import units
from gearbench.cli import typed
from gearbench.cli.output import json_option, print_json
from gearbench.errors import InputError
from gearbench.fixture import values
from gearbench.report.destinations import FIXTURE, check_outputs, write_output

if TYPE_CHECKING:
    from gearbench.gears.train import Train

_MOST_PIECES = 200
_teeth = values.whole(4, 300)


def _tooth_range(text: object) -> tuple[int, int]:
    ends = re.split(r"\s*(?:[-–:,]|\.\.|to)\s*", str(text).strip())
    if len(ends) != 2:
        raise values.refusal("give the fewest and the most teeth, as in 12-60.")
    low, high = sorted(_teeth(end) for end in ends)
    return low, high


def _pieces(text: object) -> tuple[tuple[int, ...], ...]:
    pieces: list[tuple[int, ...]] = []
    for word in re.split(r"[\s,;]+", re.sub(r"\s*([/x×])\s*", r"\1", str(text).strip(" ,;"))):
        match = re.fullmatch(r"(\d+)(?:/(\d+))?(?:[x×]([1-9]\d?))?", word)
        if match is None:
            raise values.refusal(f'"{word}" is not a gear. Write 16, 42/10 or, for three, 16x3.')
        piece = tuple(_teeth(teeth) for teeth in match.group(1, 2) if teeth)
        pieces += [piece] * int(match[3] or 1)
    if len(pieces) > _MOST_PIECES:
        raise values.refusal(f"that is over {_MOST_PIECES} gears. Use --teeth.")
    return tuple(pieces)


@click.command()
@click.option("--ratio", type=typed.RATIO, help="The wanted ratio, as in 6.931 or 57/11.")
@click.option("--rpm", type=typed.RPM, help="The motor's speed.")
@click.option("--output-rpm", type=typed.RPM, help="With --rpm: about this speed at the output.")
@click.option("--max-output-rpm", type=typed.RPM, help="With --rpm: at most this speed.")
@click.option(
    "--tolerance", type=typed.Typed("percent", values.share(0, 100)), help="How near, as in 0.1%."
)
@click.option("--stages", type=click.IntRange(1, 6), help="Default: the fewest that do.")
@click.option("--teeth", type=typed.Typed("range", _tooth_range), help="Default: 12-60.")
@click.option("--gears", type=typed.Typed("list", _pieces), help="Or only these: 16,30x2,42/10.")
@click.option("--max-stage-ratio", type=typed.RATIO, help="The greatest ratio of one stage.")
@click.option(
    "--direction",
    type=click.Choice(["same", "opposite"], case_sensitive=False),
    help="Of the output, against the input. An idler is added if needed.",
)
@click.option("--coaxial", is_flag=True, help="One centre distance, so the output can be in line.")
@click.option(
    "--max-size",
    type=typed.Typed("length", values.quantity(units.LENGTH, "mm", 0.1, 1e5)),
    help='With --module: the greatest width of a stage, as in "40 mm".',
)
@click.option("--module", type=typed.MODULE, help="Of all the gears.")
@click.option("--save", type=click.Path(path_type=Path), help="Write the best as a new fixture.")
@json_option
def design(
    ratio: Fraction | None,
    rpm: float | None,
    output_rpm: float | None,
    max_output_rpm: float | None,
    tolerance: float | None,
    stages: int | None,
    teeth: tuple[int, int] | None,
    gears: tuple[tuple[int, ...], ...] | None,
    max_stage_ratio: Fraction | None,
    direction: Literal["same", "opposite"] | None,
    coaxial: bool,
    max_size: float | None,
    module: float | None,
    save: Path | None,
    as_json: bool,
) -> None:
    """Find tooth counts for a ratio, or for a wanted speed.

    \b
      gearbench design --ratio 6.931 --stages 2 --teeth 12-60
      gearbench design --rpm 18000 --output-rpm 1000 --gears 16,30,42/10,60
    """
    from gearbench.gears import design as designer
    from gearbench.gears.drawer import Drawer
    from gearbench.report.designs import designs_json, print_designs

    typed.refuse_both(teeth=teeth, gears=gears)
    typed.refuse_both(output_rpm=output_rpm, max_output_rpm=max_output_rpm)
    wanted = _wanted_ratio(ratio, rpm, output_rpm or max_output_rpm)
    if wanted < 0 and direction == "same":
        raise InputError("bad_option", "A negative ratio means --direction opposite. Drop one.")
    request = designer.DesignRequest(
        abs(wanted),
        at_least=max_output_rpm is not None,
        tolerance=designer.ABOUT if tolerance is None and output_rpm else tolerance,
        stages=stages,
        teeth=teeth or designer.DesignRequest.teeth,
        drawer=Drawer(gears) if gears else None,
        max_stage_ratio=max_stage_ratio and max(abs(max_stage_ratio), 1 / abs(max_stage_ratio)),
        max_pair_teeth=_pair_teeth(max_size, module),
        direction="opposite" if wanted < 0 else direction,
        coaxial=coaxial,
    )
    check_outputs((save, FIXTURE))
    trains = designer.design(request)
    if save:
        _save(save, trains[0], module)
    if as_json:
        print_json(designs_json(trains, request.ratio, rpm))
        return
    click.echo(f"Needs a ratio of {'at least ' * request.at_least}{float(request.ratio):.8g}.")
    print_designs(trains, request.ratio, rpm)
    if save:
        click.echo(f"\nWrote {trains[0].label} to {click.format_filename(save)}.")


def _wanted_ratio(ratio: Fraction | None, rpm: float | None, output_rpm: float | None) -> Fraction:
    if ratio is not None and output_rpm is None:
        return ratio
    if ratio is None and rpm and output_rpm:
        return Fraction(str(rpm)) / Fraction(str(output_rpm))
    raise InputError(
        "bad_option",
        "Say what is wanted: either --ratio, or --rpm with --output-rpm or --max-output-rpm.",
    )


def _pair_teeth(size_mm: float | None, module_mm: float | None) -> int | None:
    """Across the tips, two gears in mesh span a module for each tooth, and two more."""
    if size_mm is None:
        return None
    if module_mm is None:
        raise InputError("bad_option", "--max-size needs the size of the teeth. Add --module.")
    return math.floor(size_mm / module_mm + 1e-9) - 2


def _save(path: Path, train: "Train", module_mm: float | None) -> None:
    from gearbench.fixture.shorthand import spur_entries
    from gearbench.fixture.writer import USUAL_ENCODER, fixture_text

    size = {"module": module_mm} if module_mm else {}
    stages = [spur_entries(stage) | size for stage in train.stages]
    sensors = {"input": USUAL_ENCODER, "output": USUAL_ENCODER}
    write_output(path, fixture_text(train.label, stages, sensors))
