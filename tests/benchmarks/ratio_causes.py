"""How often the mistake behind a wrong ratio is named, and how often one is made up.

Run as `python -m tests.benchmarks.ratio_causes`.
"""

import math
import random
from dataclasses import replace

from gearbench.gears.epicyclic import Cycloidal, Planetary
from gearbench.gears.stages import Belt, Spur
from gearbench.gears.suspects import ratio_causes
from gearbench.gears.train import Train

CASES = 300
U95_SHARE = 5e-5
SHOWN = 3  # causes in a finding


def planted(draw):
    """A train, the train with one mistake, and words that name the mistake."""
    small, large = draw.randint(9, 25), draw.randint(40, 90)
    other = large + draw.choice([-4, -2, -1, 1, 2, 4])
    planetary, cycloidal = (
        Planetary(inner=small, outer=large),
        Cycloidal(inner=small, outer=small + 1),
    )
    stage, change, words = draw.choice(
        [
            (Spur(driver=small, driven=large), {"driven": other}, f"has {other} teeth"),
            (Belt(driver=small, driven=large), {"driven": other}, f"has {other} teeth"),
            (planetary, {"outer": other}, f"has {other} teeth"),
            (planetary, {"held": "carrier"}, 'held = "carrier"'),
            (cycloidal, {"held": "lobes"}, 'held = "lobes"'),
        ]
    )
    before = (Spur(driver=draw.randint(12, 20), driven=draw.randint(30, 60)),) * draw.randint(0, 1)
    return Train((*before, stage)), Train((*before, replace(stage, **change))), words


def causes(train, measured):
    return " ".join(ratio_causes(train, measured, abs(measured) * U95_SHARE)[:SHOWN])


def main():
    draw = random.Random(0)
    cases = [planted(draw) for _ in range(CASES)]
    for off_by_u95 in (0.5, 2, 5, 10):
        named = sum(
            words in causes(stated, float(built.ratio) * (1 + off_by_u95 * U95_SHARE))
            for stated, built, words in cases
        )
        print(f"Ratio off by {off_by_u95} × its u95: mistake named in {named / CASES:.0%}")
    made_up = sum(
        bool(causes(stated, float(stated.ratio) * math.exp(draw.uniform(-0.5, 0.5))))
        for stated, _, _ in cases
    )
    print(f"A random ratio: some mistake named in {made_up / CASES:.0%}")


if __name__ == "__main__":
    main()
