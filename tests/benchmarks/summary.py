"""`gearbench summary` over 10,000 runs, against a process that only parses and hashes their files.

The logs here are a few bytes long: real ones add the time that it takes to hash them.
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.batch.folders import write_run
from tests.report.samples import result_with

RUNS = 10_000
BASELINE = (
    "import hashlib, json, pathlib, sys\n"
    "for path in pathlib.Path(sys.argv[1]).glob('*/*/*'):\n"
    "    content = path.read_bytes()\n"
    "    hashlib.sha256(content).digest()\n"
    "    if path.suffix == '.json': json.loads(content)"
)


def write_batch(root):
    """Four benches. One run in five is of a unit that was measured before."""
    chance = random.Random(0)
    for n in range(RUNS):
        unit = n if chance.random() < 0.8 else chance.randrange(n // 10 + 1)
        result = result_with(chance.gauss(23, 2))
        bench = f"bench-{n % 4}"
        write_run(root / bench, f"SN{unit:05}", result, hour=n / 20, computer=bench)


def best_times_s(*arguments):
    """CPU and wall-clock time of a Python process: the least of three."""
    times = []
    for _ in range(3):
        before, started = os.times(), time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
        wall_s = time.perf_counter() - started
        times.append((sum(os.times()[2:4]) - sum(before[2:4]), wall_s))
    return tuple(map(min, zip(*times, strict=True)))


def main():
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        write_batch(root / "runs")
        baseline_s, _ = best_times_s("-c", BASELINE, root / "runs")
        print(f"{RUNS:,} runs. Parsing and hashing alone takes {baseline_s:.2f} s of CPU.")
        print(f"{'output':<22}{'CPU s':>7}{'wall s':>8}{'× baseline':>12}")
        for name, options in {
            "terminal": [],
            "JSON": ["--json"],
            "JSON, HTML and CSV": ["--json", "--report", root / "s.html", "--csv", root / "s.csv"],
        }.items():
            cpu_s, wall_s = best_times_s("-m", "gearbench", "summary", root / "runs", *options)
            print(f"{name:<22}{cpu_s:>7.2f}{wall_s:>8.2f}{cpu_s / baseline_s:>12.1f}")


if __name__ == "__main__":
    main()
