"""The loop closed: MuJoCo runs an exported joint, and gearbench measures it."""

import mujoco
import numpy as np
import pytest

import gearbench
from gearbench.analysis.figures import Load
from gearbench.export.mjcf import mujoco_model
from gearbench.units import ARCMIN_PER_RAD
from tests.report.samples import result_with
from tests.support import FIXTURES

RATIO = 10


@pytest.fixture(autouse=True)
def _no_warning_from_mujoco():
    """Without a handler, MuJoCo writes its warnings to a file in the current folder."""
    warnings = []
    mujoco.set_mju_user_warning(warnings.append)
    yield
    mujoco.set_mju_user_warning(None)
    assert warnings == []


def on_a_bench(text):
    """With a servo on the drive, and a light drag on the output."""
    spec = mujoco.MjSpec.from_string(text)
    servo = spec.add_actuator(target="drive", trntype=mujoco.mjtTrn.mjTRN_JOINT)
    servo.set_to_position(kp=2000, kv=80)
    output = spec.add_tendon(frictionloss=0.05)
    for joint in spec.joints:
        output.wrap_joint(joint.name, 1)
    model = spec.compile()
    return model, mujoco.MjData(model)


def measured_play_arcmin(text):
    model, data = on_a_bench(text)
    rows = []
    while data.time < 16:
        data.ctrl = 3.5 * (1 - np.cos(np.pi * data.time / 4))
        mujoco.mj_step(model, data, nstep=2)
        rows.append((data.time, RATIO * data.qpos[0], data.qpos.sum()))
    columns = dict(zip(("time_s", "input_rad", "output_rad"), np.transpose(rows), strict=True))
    return gearbench.analyze(columns, ratio=RATIO).backlash.mean_arcmin


def test_a_runs_play_comes_back_within_two_percent(cli):
    run = gearbench.measure(gearbench.load_fixture(FIXTURES / "reducer-18.toml"), "sim://")
    text = cli("export", run.folder, "--format", "mujoco").out
    assert measured_play_arcmin(text) == pytest.approx(run.result.backlash.mean_arcmin, rel=0.02)


@pytest.mark.parametrize("arcmin", [2, 240])
def test_so_does_a_very_small_or_large_play(arcmin):
    text = mujoco_model(result_with(arcmin)).text
    assert measured_play_arcmin(text) == pytest.approx(arcmin, rel=0.02)


@pytest.mark.parametrize("timestep_s", [0.001, 0.002])
@pytest.mark.parametrize("stiffness", [0.02, 0.3, 3.5, 100])
def test_a_torque_test_gives_play_and_stiffness(stiffness, timestep_s):
    load = Load(4.1, 0.2, stiffness_nm_per_arcmin=stiffness)
    model, data = on_a_bench(mujoco_model(result_with(backlash=None, load=load)).text)
    model.tendon_frictionloss, model.opt.timestep = 0, timestep_s

    def twist_arcmin(torque_nm):
        data.body("output").xfrc_applied[5] = torque_nm
        mujoco.mj_step(model, data, nstep=2000)
        return data.qpos[1:].sum() * ARCMIN_PER_RAD

    assert twist_arcmin(2) - twist_arcmin(-2) == pytest.approx(4.1 + 4 / stiffness, rel=0.01)
    assert twist_arcmin(10) - twist_arcmin(2) == pytest.approx(8 / stiffness, rel=0.01, abs=0.01)
