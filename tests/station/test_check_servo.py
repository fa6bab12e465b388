from pathlib import Path

import pytest

from gearbench.fixture.loader import load_fixture
from gearbench.fixture.model import Servo
from tests.station.sources.servo_wire import Wire


@pytest.mark.parametrize(
    ("ids", "baud", "code", "servo", "findings"),
    [
        ((1, 2), 115_200, 0, Servo("dynamixel", 1, 115_200), []),
        ((7,), 115_200, 0, Servo("dynamixel", 7, 115_200), ["wrong_servo"]),
        ((6, 7), 115_200, 4, Servo("dynamixel"), ["wrong_servo"]),
        ((1,), 57_600, 4, Servo("dynamixel"), ["no_servo"]),
    ],
)
def test_a_servo_is_written_into_the_fixture_only_where_it_is_clear_which(
    cli, monkeypatch, ids, baud, code, servo, findings
):
    Path("f.toml").write_text('[servo]\nbus = "dynamixel"', encoding="utf-8")
    monkeypatch.setattr("gearbench.station.sources.servo.bus.SdkBus.scan", lambda _: ids)
    wire = Wire("dynamixel", ids=ids, baud=baud)
    with wire.plugged_in() as port:
        outcome = cli("check", "f.toml", "--write", "--port", port, "--baud", "115200", "--json")
    assert (outcome.code, load_fixture("f.toml").servo, wire.writes) == (code, servo, [])
    assert [finding["code"] for finding in outcome.json["findings"]] == findings
