"""`gearbench analyze` on long logs, against a process that only calls pandas.read_csv on them.

    python -m tests.benchmarks.log_size [--untidy]

Times are CPU times of whole processes, imports included. Needs Linux or macOS.
"""

import argparse
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

RATE_HZ = 1000
RUNS = 3
ENOUGH_S = 10  # a longer run is not repeated
SIZES = (50_000, 500_000, 5_000_000)
FIXTURE = """
[[stage]]
kind = "gearbox"
ratio = -18
[input]
sensor = "quadrature"
counts_per_rev = 2400
[output]
sensor = "as5600"
"""
# A form's header, its row, and what read_csv needs to be told to read it.
CLEAN = ("time_s,input_counts,output_counts\n", "{t:.3f},{i},{o}\n", "")
UNTIDY = {
    "degrees": ("time_s,input_deg,output_deg\n", "{t:.3f},{i_deg:.4f},{o_deg:.4f}\n", ""),
    "spreadsheet": (
        "Test 7\r\n\r\nt_ms;Input [deg];Output [deg]\r\n",
        "{ms};{i_deg:.2f};{o_deg:.2f}\r\n",
        "sep=';', decimal=',', skiprows=2",
    ),
    "quoted": ('"t_ms","in","out"\n', '"{ms}","{i}","{o}"\n', ""),
    "spaces": ("t_ms in out\n", "{ms:8} {i:7} {o:5}\n", r"sep=r'\s+'"),
    "coarse clock": ("t_ms,in,out\n", "{coarse_ms},{i},{o}\n", ""),
    "dates": ("time,in,out\n", "2025-01-31 {clock},{i},{o}\n", ""),
    "serial monitor": ("00:00:00.000 -> in,out\n", "{clock} -> {i},{o}\n", ""),
    "labels": ("", "t_ms:{ms} in:{i} out:{o}\n", "sep=' '"),
    "blemished": CLEAN,
}
BLEMISHES = "time_s,input_counts,output_counts\n\nlimit switch\n1.5,,7\n1.5,12#4,7\n"
READ_LOG = """
import sys, gearbench, gearbench.log.table.text as text
if sys.argv[3] == "pandas":
    text.read_plain = lambda *_: None
print(len(gearbench.read_log(*sys.argv[1:3]).time_s))
"""
AFTER_START_UP = """
import sys, time
from gearbench.fixture.loader import load_fixture
from gearbench.log.reader import read_log
from gearbench.verdict.judge import analyze
started, fixture = time.process_time(), load_fixture(sys.argv[2])
log = read_log(sys.argv[1], fixture)
read = time.process_time()
analyze(log, fixture)
print(read - started, time.process_time() - read)
"""


def strokes_deg(time_s):
    """Input and output, in strokes of 400° at the output, with 30′ of backlash."""
    import numpy as np

    phase = time_s * 2 * np.pi / 15
    driven_deg = 200 * np.sin(phase)
    turned_at = np.where(np.cos(phase) > 0, -200, 200)
    output_deg = driven_deg - np.clip(driven_deg - turned_at, -0.5, 0.5)
    return -18 * driven_deg, output_deg - np.sign(turned_at) * 0.25


def write_log(path, rows, form):
    import numpy as np

    header, row, _ = UNTIDY.get(form, CLEAN)
    input_deg, output_deg = strokes_deg(np.arange(rows) / RATE_HZ)
    inputs = np.floor(input_deg / 360 * 2400).astype(int).tolist()
    outputs = (np.floor(output_deg / 360 * 4096).astype(int) % 4096).tolist()
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(header)
        for ms, (i, o) in enumerate(zip(inputs, outputs, strict=True)):
            clock = "clock" in row and (
                f"{ms // 3_600_000:02}:{ms // 60_000 % 60:02}:{ms % 60_000 / 1000:06.3f}"
            )
            angles = {"i": i, "o": o, "i_deg": i * 0.15, "o_deg": o * 360 / 4096}
            line = row.format(t=ms / 1000, ms=ms, coarse_ms=ms & ~15, clock=clock, **angles)
            file.write(line.replace(".", ",") if form == "spreadsheet" else line)
            if form == "blemished" and ms % 100_000 == 5000:
                file.write(BLEMISHES)


def apart(function, *arguments):
    """Runs it in a process of its own, since a child's peak memory starts from its parent's."""
    process = multiprocessing.Process(target=function, args=arguments)
    process.start()
    process.join()


def make_log(folder, rows, form="clean"):
    apart(write_log, folder / "log.csv", rows, form)
    return folder / "log.csv"


def keep_bytecode(folder):
    """As after `pip install`, whatever this shell says."""
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ["PYTHONPYCACHEPREFIX"] = str(folder / "bytecode")


def cost(*arguments):
    """The least CPU seconds and peak megabytes of a few runs of Python, and what it printed."""
    runs = []
    while len(runs) < RUNS and sum(seconds for seconds, _, _ in runs) < ENOUGH_S:
        command = [sys.executable, "-W", "ignore", *arguments]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            printed = process.stdout.read()
            _, _, usage = os.wait4(process.pid, 0)
        assert printed, f"it failed: {arguments}"
        megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        runs.append((usage.ru_utime + usage.ru_stime, megabytes, printed))
    return min(runs)


def compare(folder, rows, form):
    path = make_log(folder, rows, form)
    options = UNTIDY.get(form, CLEAN)[2]
    bare = f"import pandas; print(len(pandas.read_csv({str(path)!r}, {options})))"
    bare_s, bare_mb, _ = cost("-c", bare)
    arguments = ("analyze", path, "--fixture", folder / "fixture.toml", "--json")
    own_s, own_mb, printed = cost("-m", "gearbench", *arguments)
    result = json.loads(printed)
    assert result["log"]["rows"] == rows, result
    assert abs(result["ratio"]["measured"] + 18) < 0.01, result
    plain_s, pandas_s = (
        cost("-c", READ_LOG, path, folder / "fixture.toml", parser)[0]
        for parser in ("plain", "pandas")
    )
    print(
        f"{form:<15}{rows:>10,}{bare_s:>10.2f}{own_s:>9.2f}{own_s / bare_s:>7.1f}"
        f"{bare_mb:>12.0f}{own_mb:>9.0f}{own_mb / bare_mb:>7.1f}"
        f"{plain_s:>12.2f}{pandas_s:>18.2f}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--untidy", action="store_true", help="other forms, at the largest size")
    untidy = parser.parse_args().untidy
    cases = [(SIZES[-1], form) for form in UNTIDY] if untidy else [(n, "clean") for n in SIZES]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        keep_bytecode(folder)
        (folder / "fixture.toml").write_text(FIXTURE, encoding="utf-8")
        print(f"{'':<25}{'CPU seconds':>26}{'peak MB':>28}{'CPU seconds':>30}")
        headings = "  read_csv  analyze  ratio  " * 2 + "  read_log  without plain.py"
        print(f"{'form':<15}{'rows':>10}{headings}")
        for rows, form in cases:
            compare(folder, rows, form)
        minute = make_log(folder, 60 * RATE_HZ)
        read_s, judge_s = map(
            float, cost("-c", AFTER_START_UP, minute, folder / "fixture.toml")[2].split()
        )
        print(f"A minute's log after start-up: {read_s:.2f} s to read, {judge_s:.2f} s to judge.")


if __name__ == "__main__":
    main()
