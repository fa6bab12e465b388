"""Options that are read as a fixture's values are: `--load "2,5 mNm"`, `--rpm 18,000`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from gearbench import units
from gearbench.errors import InputError
from gearbench.fixture import values

if TYPE_CHECKING:
    _ParamType = click.ParamType[Any]
else:  # it is generic only in newer releases of click
    _ParamType = click.ParamType


class Typed(_ParamType):
    def __init__(self, name: str, read: values.Reader[Any]) -> None:
        self.name = name
        self._read = read

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._read(value)
        except InputError as error:
            self.fail(error.message.encode(errors="replace").decode(), param, ctx)


MODULE = Typed("mm", values.module_mm)
TORQUE = Typed("torque", values.quantity(units.TORQUE, "Nm", 0, 1e7))
RPM = Typed("rpm", values.quantity(units.SPEED, "rpm", 1e-9, 1e7, bare=True))
RATIO = Typed("ratio", lambda text: units.parse_ratio(str(text)))
_DURATION = replace(units.TIME, example="30 s")
SECONDS = Typed("seconds", lambda text: units.parse_quantity(str(text), _DURATION, bare="s"))


def refuse_both(**options: object) -> None:
    if all(value is not None for value in options.values()):
        names = (f"--{name.replace('_', '-')}" for name in options)
        raise click.UsageError(f"Give {' or '.join(names)}, not both.", click.get_current_context())
