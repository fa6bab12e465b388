"""A joint in the MuJoCo physics engine, which shares nothing with the simulator or the analysis.

A servo drives one hinge, and a soft, limited tendon (the gap) ties it to an output hinge with
inertia, friction and weight. Every angle is referred to the output.
"""

import math
from dataclasses import dataclass

import mujoco
import numpy as np

ARCMIN = math.pi / 10800
RATE_HZ = 500
STEPS_PER_ROW = 4
MOTOR_INERTIA = 50
SERVO_RAD_S = 150

# With so low an impedance, the tendon is a plain spring and damper.
MODEL = """
<mujoco>
  <option timestep="{step_s}" gravity="0 0 -1" integrator="implicitfast"/>
  <worldbody>
    <body><joint name="motor" axis="0 1 0"/>
      <inertial pos="0 0 0" mass="1" diaginertia="{motor} {motor} {motor}"/></body>
    <body><joint name="output" axis="0 1 0" frictionloss="{drag}" solreffriction="0.002 1"
                 solimpfriction="0.999 0.999 0.001"/>
      <inertial pos="0 0 -0.001" mass="{mass}" diaginertia="{inertia} {inertia} {inertia}"/></body>
  </worldbody>
  <tendon>
    <fixed limited="true" range="-1 1" solreflimit="{stiffness} {damping}"
           solimplimit="0.01 0.01 0.001">
      <joint joint="output" coef="1"/><joint joint="motor" coef="-1"/>
    </fixed>
  </tendon>
</mujoco>
"""


@dataclass(frozen=True)
class Joint:
    """The output has unit inertia, so each torque is an acceleration, in rad/s²."""

    drag: float
    ring_hz: float  # of the output against a flank
    damping_ratio: float
    weight: float = 0.0  # its peak torque; it hangs lowest at an angle of zero
    stiction: float = 1.0  # static over sliding friction

    def model(self):
        rate = math.tau * self.ring_hz
        mass = max(self.weight * 1000, 1e-6)
        return mujoco.MjModel.from_xml_string(
            MODEL.format(
                step_s=1 / RATE_HZ / STEPS_PER_ROW,
                motor=MOTOR_INERTIA,
                drag=self.drag,
                mass=mass,
                inertia=1 - mass * 1e-6,
                stiffness=-(rate**2),
                damping=-2 * self.damping_ratio * rate,
            )
        )

    def wind_up_rad(self, torque):
        """How far a steady torque presses the output into a flank."""
        return torque * 0.99 * (1 + 1 / MOTOR_INERTIA) / (math.tau * self.ring_hz) ** 2


def drive(joint, command_rad, error_rad, gap_rad):
    """Each row's motor angle, output angle and torque through the mesh.

    The gears' error and gap are given by row too. The error shakes the output, as real teeth do.
    """
    model = joint.model()
    data = mujoco.MjData(model)
    data.qpos[:] = command_rad[0], command_rad[0] + error_rad[0]
    rows = np.empty((len(command_rad), 3))
    speeds = np.gradient(command_rad) * RATE_HZ
    accelerations = np.gradient(speeds) * RATE_HZ
    qpos, qvel, applied = data.qpos, data.qvel, data.qfrc_applied
    limits, friction = model.tendon_range[0], model.dof_frictionloss
    plan = np.column_stack([command_rad, speeds, accelerations, error_rad, gap_rad]).tolist()
    for row, (angle, speed, acceleration, error, gap) in enumerate(plan):
        feedback = SERVO_RAD_S**2 * (angle - qpos[0]) + 2 * SERVO_RAD_S * (speed - qvel[0])
        applied[0] = MOTOR_INERTIA * (acceleration + feedback)
        limits[0], limits[1] = error - gap / 2, error + gap / 2
        if joint.stiction > 1:  # the Stribeck effect
            friction[1] = joint.drag * (1 + (joint.stiction - 1) * math.exp(-abs(qvel[1]) / 0.05))
        mujoco.mj_step(model, data, STEPS_PER_ROW)
        rows[row] = qpos[0], qpos[1], -data.qfrc_constraint[0]
    return rows.T
