"""How often the mistake behind a wrong ratio is named, and how often one is made up.

Run as `python -m tests.benchmarks.ratio_causes`.
"""

import math
import random
from dataclasses import replace

from gearbench.gears.epicyclic import Cycloidal, Harmonic, Planetary, Wolfrom
from gearbench.gears.stages import Belt, Spur, Worm
from gearbench.gears.suspects import ratio_causes
from gearbench.gears.train import Train

CASES = 300
U95_SHARE = 5e-5
SHOWN = 3  # causes in a finding


def planted(draw):
    """A train, the train with one mistake, and words that name the mistake."""
    small, large = draw.randint(9, 25), draw.randint(40, 90)
    other = large + draw.choice([-4, -2, -1, 1, 2, 4])
    planetary = Planetary(inner=small, outer=large)
    cycloidal = Cycloidal(inner=small, outer=small + 1)
    wolfrom = Wolfrom(sun=small, ring=large, second_ring=large + 3)
    stage, change, words = draw.choice(
        [
            (Spur(driver=small, driven=large), {"driven": other}, f"has {other} teeth"),
            (Spur(driver=small, driven=large), {"driver": small + 1}, f"has {small + 1} teeth"),
            (Belt(driver=small, driven=large), {"driven": other}, f"has {other} teeth"),
            (Worm(driver=1, driven=large), {"driver": 2}, "has 2 starts"),
            (planetary, {"outer": other}, f"has {other} teeth"),
            (planetary, {"held": "carrier"}, 'held = "carrier"'),
            (cycloidal, {"held": "lobes"}, 'held = "lobes"'),
            (cycloidal, {"inner": small + 1, "outer": small + 2}, f"lobes = {small + 1}"),
            (Harmonic(inner=2 * large, outer=2 * large + 2), {"held": "flexspline"}, '= "flex'),
            (wolfrom, {"held": "second_ring"}, 'held = "second_ring"'),
            (wolfrom, {"sun": small + 1}, f"sun has {small + 1} teeth"),
        ]
    )
    before = (Spur(driver=draw.randint(12, 20), driven=draw.randint(30, 60)),) * draw.randint(0, 1)
    return Train((*before, stage)), Train((*before, replace(stage, **change))), words


def causes(train, measured):
    return ratio_causes(train, measured, abs(measured) * U95_SHARE)[:SHOWN]


def main():
    draw = random.Random(0)
    cases = [planted(draw) for _ in range(CASES)]
    for off_by_u95 in (0.5, 2, 5, 10):
        error = 1 + off_by_u95 * U95_SHARE
        hits = [
            [words in cause for cause in causes(stated, float(built.ratio) * error)]
            for stated, built, words in cases
        ]
        named, first = sum(map(any, hits)), sum(any(row[:1]) for row in hits)
        print(
            f"Ratio off by {off_by_u95} × its u95: mistake named in {named / CASES:.0%}, "
            f"first in {first / CASES:.0%}"
        )
    made_up = sum(
        bool(causes(stated, float(stated.ratio) * math.exp(draw.uniform(-0.5, 0.5))))
        for stated, _, _ in cases
    )
    print(f"A random ratio: some mistake named in {made_up / CASES:.0%}")


if __name__ == "__main__":
    main()
