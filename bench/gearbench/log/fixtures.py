"""The fixture that a log is judged by, from a fixture, a ratio, or both."""

import os
from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction

from gearbench.fixture.loader import fixture_for_ratio, load_fixture
from gearbench.fixture.model import Fixture
from gearbench.fixture.values import plain

FixtureOrPath = Fixture | str | os.PathLike[str]
TypedRatio = str | float | Fraction


def given_fixture(fixture: FixtureOrPath | None, ratio: TypedRatio | None = None) -> Fixture | None:
    """A ratio beside a fixture replaces its train, in its text too, which a run folder keeps."""
    if isinstance(fixture, str | os.PathLike):
        fixture = load_fixture(fixture)
    if ratio is None:
        return fixture
    gearbox = fixture_for_ratio(ratio)
    if fixture is None:
        return gearbox
    return replace(fixture, train=gearbox.train, text=_with_tables(fixture, gearbox, ["stage"]))


def with_sensors_of(own: Fixture, given: Fixture) -> Fixture:
    """A run's fixture lends its sensors to one that names none."""
    needs_drive = own.input and own.input.kind == "steps" and not given.drive
    text = _with_tables(
        given, own, ["input", "output", "servo", *(["drive"] if needs_drive else [])]
    )
    drive = own.drive if needs_drive else given.drive
    return replace(
        given, input=own.input, output=own.output, servo=own.servo, drive=drive, text=text
    )


def _with_tables(fixture: Fixture, donor: Fixture, names: Collection[str]) -> str:
    """The fixture's text, with these tables taken from the donor's."""
    import tomlkit

    document, given = tomlkit.parse(fixture.text), tomlkit.parse(donor.text).unwrap()
    for key in [key for key in document if plain(key) in names]:
        del document[key]
    tables = {key: table for key, table in given.items() if plain(key) in names}
    return f"{tomlkit.dumps(document).rstrip()}\n\n{tomlkit.dumps(tables)}"
