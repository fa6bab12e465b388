"""Public torque loops. The expected figures were computed without gearbench."""

import shlex

import pytest

from tests.support import shared

RAMPS = "--time-column TIME --input-column POSITION --input-unit rev --torque-column TORQUE"


def analyzed(cli, name, arguments):
    arguments = shlex.split(f"--locked output --ratio 1 {arguments} --json")
    return cli("analyze", shared(name), *arguments).json


@pytest.mark.parametrize("start", ["", "--start 20.4"])
@pytest.mark.parametrize(
    ("name", "hysteresis_arcmin", "stiffness"),
    [("recordings/cycloid.csv", 129, 0.24), ("field/cycloid-ramps.csv", 203, 0.196)],
)
def test_printed_cycloidal_drives(cli, name, hysteresis_arcmin, stiffness, start):
    load = analyzed(cli, name, f"{RAMPS} {start}")["load"]
    assert load["hysteresis_arcmin"] == pytest.approx(hysteresis_arcmin, rel=0.05)
    assert load["stiffness_nm_per_arcmin"] == pytest.approx(stiffness, rel=0.15)


def test_a_cable_driven_joint_whose_loops_differ(cli):
    arguments = (
        '--input-column "current joint position" --input-unit rad '
        '--torque-column "current joint effort"'
    )
    found = analyzed(cli, "field/torque-loops.csv", arguments)
    load = found["load"]
    assert load["hysteresis_arcmin"] == pytest.approx(28, abs=1)
    assert load["stiffness_nm_per_arcmin"] == pytest.approx(0.0105, rel=0.1)
    assert [finding["code"] for finding in found["findings"]] == ["uneven_loops"]
    assert found["budget"]["hysteresis"][0]["source"] == "differences between the loops"
