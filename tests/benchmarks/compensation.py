"""How much more accurate an axis is once LinuxCNC has its exported table.

Three simulated axes are measured and exported. LinuxCNC, with no screen, loads the tables and goes
to random targets, and its motors' positions then drive the same axes.

It takes Debian's `linuxcnc-uspace`, and root: LinuxCNC listens on every interface and ends
processes by name, so it runs in namespaces of its own, with only a loopback. Exits 1 if an axis
that was measured with a good sensor gains less than five times.
"""

import configparser
import json
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from tests.export.axes import SPUR, WORM

HERE = Path(__file__).parent / "linuxcnc"
AXES = {
    "18:1 spur train": SPUR,
    "60:1 worm": WORM,
    "The spur train, output sensor off by 5′": replace(SPUR, sensor_error={1: 5}),
}
TARGETS = 150
LEAST_GAIN = 5
NOBODY = "65534"  # LinuxCNC's real-time process refuses to stay root
ISOLATED = ["unshare", "--net", "--ipc", "--pid", "--fork", "--kill-child", "--mount-proc"]


def export_table(axis, folder, joint):
    log, table = axis.write_log(folder / f"{joint}.csv"), folder / f"{joint}.comp"
    options = [f"--ratio={axis.ratio}", "--format", "linuxcnc", "--save", table]
    command = [sys.executable, "-m", "gearbench", "export", log, *options]
    subprocess.run(command, check=True, capture_output=True)
    return table


def write_ini(path, tables):
    travel = {"MIN_LIMIT": -1000, "MAX_LIMIT": 1000, "MAX_VELOCITY": 2000}
    travel["MAX_ACCELERATION"] = 40_000
    sections = {
        "EMC": {"VERSION": 1.1, "MACHINE": "compensated"},
        "DISPLAY": {"DISPLAY": HERE / "visit_targets.py"},
        "TASK": {"TASK": "milltask", "CYCLE_TIME": 0.005},
        "RS274NGC": {"PARAMETER_FILE": "parameters.var"},
        "EMCMOT": {"EMCMOT": "motmod", "SERVO_PERIOD": 1_000_000},
        "EMCIO": {"EMCIO": "io", "CYCLE_TIME": 0.1, "TOOL_TABLE": "tools.tbl"},
        "HAL": {"HALFILE": HERE / "axes.hal"},
        "KINS": {"KINEMATICS": "trivkins coordinates=ABC", "JOINTS": 3},
        "TRAJ": {"COORDINATES": "ABC", "LINEAR_UNITS": "mm", "ANGULAR_UNITS": "degree"}
        | {"NO_FORCE_HOMING": 1, "MAX_LINEAR_VELOCITY": 5000, "MAX_ANGULAR_VELOCITY": 5000},
    }
    for joint, (letter, table) in enumerate(zip("ABC", tables, strict=True)):
        sections[f"AXIS_{letter}"] = travel
        sections[f"JOINT_{joint}"] = travel | {"TYPE": "ANGULAR", "FERROR": 10, "MIN_FERROR": 10}
        sections[f"JOINT_{joint}"] |= {"COMP_FILE": table, "COMP_FILE_TYPE": 0}
    ini = configparser.ConfigParser()
    ini.optionxform = str
    ini.read_dict(sections)
    with path.open("w") as file:
        ini.write(file)


def motor_positions(folder, tables, targets_deg):
    folder.chmod(0o777)
    write_ini(folder / "machine.ini", tables)
    (folder / "tools.tbl").touch()
    (folder / "targets.json").write_text(json.dumps(targets_deg.tolist()))
    settings = {"RTAPI_UID": NOBODY, "RTAPI_FIFO_PATH": str(folder / "fifo"), "HOME": str(folder)}
    done = subprocess.run(
        [*ISOLATED, "linuxcnc", "-r", "machine.ini"],  # -r: messages go to our pipes
        cwd=folder,
        env={"PATH": "/usr/bin:/bin:/usr/sbin:/sbin", **settings},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=300,
    )
    if not (folder / "motors.json").exists():
        sys.exit(f"LinuxCNC did not finish:\n{done.stdout}{done.stderr}")
    return np.array(json.loads((folder / "motors.json").read_text())).T


def main():
    if not shutil.which("linuxcnc") or os.geteuid():
        print("Skipped: this takes root, and `apt-get install linuxcnc-uspace`.")
        return 0
    targets_deg = np.random.default_rng(0).uniform(0, 360, TARGETS).round(3)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tables = [export_table(axis, folder, joint) for joint, axis in enumerate(AXES.values())]
        motors_deg = motor_positions(folder, tables, targets_deg)
    print("| Axis | Error, peak to peak | With the table | Times better |\n|---|---|---|---|")
    missed = False
    for (title, axis), motor_deg in zip(AXES.items(), motors_deg, strict=True):
        before = axis.error_span_arcmin(targets_deg, targets_deg)
        after = axis.error_span_arcmin(motor_deg, targets_deg)
        print(f"| {title} | {before:.1f}′ | {after:.1f}′ | {before / after:.1f} |")
        missed |= axis in (SPUR, WORM) and before < LEAST_GAIN * after
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
