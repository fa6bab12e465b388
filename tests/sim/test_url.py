"""The keys of `sim://`."""

import contextlib
from itertools import product

import pytest
import serial

from gearbench.errors import InputError
from gearbench.protocol.messages import Channel
from gearbench.sim.settings import KEYS, DeviceSettings
from gearbench.sim.url import at_natural_speed, parse_settings
from tests.sim.test_port import Host
from tests.support import ROOT


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("backlash=3", 'Did you mean "backlash_arcmin"'),
        ("seed=x", "seed='x' cannot be used.*not a number"),
        ("backlash_arcmin=nan", "not a number"),
        ("backlash_arcmin=1e400", "cannot be used"),
        ("byte_errors=2", "from 0 to 1"),
        ("magnet", "missing, weak, strong"),
        ("ratio=0", "ratio='0' cannot be used"),
        ("stages=1:9999,1:9999", "keep to ratios"),
        ("stages=" + "1:1," * 99, "at most 20"),
        ("seed=1&seed=2", "twice"),
    ],
)
def test_a_bad_url_names_the_key_and_the_cure(query, message):
    with pytest.raises(InputError, match=message):
        Host(query)


def test_numbers_are_taken_as_a_script_would_print_them():
    query = f"seed={2**64}&ratio=-7.297&speed=1E3&unplug_at_s=.5&lost_counts=12.000&hand=False"
    assert parse_settings(f"sim://?{query}") == DeviceSettings(
        seed=2**64, ratio=-7.297, speed=1000, unplug_at_s=0.5, lost_counts=12, hand=False
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("fixture", ["two-as5600.toml", "hysteresis.toml", "running-load.toml"])
def test_any_number_for_any_key_runs_or_is_refused(fixture):
    ran = 0
    for key, value in product(KEYS, ["0", "1e-6", "-1e6", "1000000"]):
        with contextlib.suppress(InputError, serial.SerialException):
            Host(f"{key}={value}", fixture).start(sum(Channel), period_us=50_000).listen(0.05)
            ran += 1
    assert ran > 80


def test_every_key_is_documented():
    page = (ROOT / "docs" / "simulator.md").read_text(encoding="utf-8")
    assert [key for key in KEYS if f"`{key}" not in page] == []


def test_natural_speed_is_a_default_and_only_for_the_simulator():
    assert at_natural_speed("COM3") == "COM3"
    assert at_natural_speed("sim://?speed=4") == "sim://?speed=4"
    assert parse_settings(at_natural_speed("sim://?seed=3")) == DeviceSettings(seed=3, speed=1)
