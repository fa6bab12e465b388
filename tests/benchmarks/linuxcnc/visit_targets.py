#!/usr/bin/python3
"""Stands in for LinuxCNC's screen: goes to each target, and writes down where the motors stand.

The system's Python runs it, since that has LinuxCNC's modules.
"""

import json
import time
from pathlib import Path

import hal
import linuxcnc

SETTLING_S = 0.05  # the compensation is ramped in, and may end after the move

component = hal.component("visit_targets")  # only a component may read pins
component.ready()
command = linuxcnc.command()
for state in (linuxcnc.STATE_ESTOP_RESET, linuxcnc.STATE_ON):
    command.state(state)
    command.wait_complete()
command.mode(linuxcnc.MODE_MDI)
command.wait_complete()

motors = []
for target in json.loads(Path("targets.json").read_text()):
    command.mdi(f"G0 A{target} B{target} C{target}")
    command.wait_complete(30)
    time.sleep(SETTLING_S)
    motors.append([hal.get_value(f"joint.{joint}.motor-pos-cmd") for joint in range(3)])
Path("motors.json").write_text(json.dumps(motors))
