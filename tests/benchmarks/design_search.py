"""How fast `design` and `predict` are, as whole commands.

python -m tests.benchmarks.design_search
"""

import math
import os
import subprocess
import sys
import time
from fractions import Fraction

from gearbench.gears.design import DesignRequest
from tests.gears.brute_force import best_by_brute_force

RATIOS = ("1.2345", "3.14159265", "18", "97.3")  # the search is widest near 1


def seconds(*arguments):
    """CPU time where the system gives it, and the best of three, since the machine may be busy."""
    times = []
    for _ in range(3):
        start, before = time.perf_counter(), os.times()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        after = os.times()
        cpu_s = sum(after[2:4]) - sum(before[2:4])
        times.append(cpu_s or time.perf_counter() - start)
    return min(times)


def trains(stages, low, high):
    return math.comb((high - low + 1) ** 2 + stages - 1, stages)


def main():
    baseline_s = seconds("-c", "import pandas")
    print(f"{'import pandas':34}{baseline_s:6.2f} s")

    def show(title, time_s, remark=""):
        print(f"{title:34}{time_s:6.2f} s {time_s / baseline_s:6.2f} x import pandas{remark}")

    show("predict 16:60", seconds("-m", "gearbench", "predict", "16:60"))
    start = time.perf_counter()
    best_by_brute_force(DesignRequest(Fraction(18), stages=2, teeth=(12, 36)))
    per_train_s = (time.perf_counter() - start) / trains(2, 12, 36)
    for stages in (3, 4):
        command = ("-m", "gearbench", "design", "--stages", str(stages), "--teeth", "12-100")
        worst_s = max(seconds(*command, "--ratio", ratio) for ratio in RATIOS)
        gain = per_train_s * trains(stages, 12, 100) / worst_s
        show(f"design, {stages} stages, 12-100, worst", worst_s, f"; brute force {gain:.0e} x this")
        limited = (*command, "--max-stage-ratio", "6")
        show("  with a limit on each stage", max(seconds(*limited, "--ratio", r) for r in RATIOS))


if __name__ == "__main__":
    main()
