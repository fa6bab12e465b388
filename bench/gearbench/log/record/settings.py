"""A fixture's settings, apart from how they are written: comments and layout do not count."""

import hashlib
import json
import tomllib
from collections.abc import Iterator
from typing import Any

FixtureSettings = dict[str, Any]

_NO_EFFECT_ON_A_RESULT = ("record", "run")


def settings_of(text: str) -> FixtureSettings:
    """Raises ValueError for text that is not TOML."""
    tables = tomllib.loads(text.removeprefix("\ufeff"))
    return {name: table for name, table in tables.items() if name not in _NO_EFFECT_ON_A_RESULT}


def lot_id(settings: FixtureSettings) -> str:
    """The same for runs that belong together. The bench's own play is measured anew at times."""
    of_the_unit = {name: table for name, table in settings.items() if name != "bench"}
    content = json.dumps(of_the_unit, sort_keys=True, default=str)
    return hashlib.sha256(content.encode()).hexdigest()[:8]


def differences(later: FixtureSettings, earlier: FixtureSettings) -> list[str]:
    """Each as in 'limits.backlash_max is 30 arcmin (was 15 arcmin)'.

    A long list is cut short, so limits come first and the name last.
    """
    now, then = dict(_flattened(later)), dict(_flattened(earlier))
    keys = sorted(now | then, key=lambda key: (not key.startswith("limits."), key == "name"))
    return [
        f"{key} is {now.get(key, 'not set')} (was {then.get(key, 'not set')})"
        for key in keys
        if now.get(key) != then.get(key)
    ]


def _flattened(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flattened(inner, f"{key}.{name}" if key else name)
    elif isinstance(value, list) and all(isinstance(inner, dict) for inner in value):
        for number, inner in enumerate(value, start=1):
            yield from _flattened(inner, f"{key} {number}")
    else:
        yield key, json.dumps(value) if isinstance(value, bool) else value
