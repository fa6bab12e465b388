"""The gears that someone has: each can be used once, and a compound gear's two turn together."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from gearbench.arrays import Bools
from gearbench.gears.search import AnyInts

Piece = tuple[int, ...]  # (42,), or (42, 10) for a compound gear
Pairs = Sequence[tuple[int, int]]


@dataclass(frozen=True)
class Drawer:
    pieces: tuple[Piece, ...]

    @property
    def stock(self) -> Counter[int]:
        return Counter(teeth for piece in self.pieces for teeth in piece)

    def has_enough(self, trains: AnyInts) -> Bools:
        """A quick test of many trains, which does not yet ask what is joined to what."""
        enough = np.ones(len(trains), dtype=np.bool_)
        for teeth, count in self.stock.items():
            enough &= (trains == teeth).sum(axis=(1, 2)) <= count
        return enough

    def assemble(self, pairs: Pairs, *, with_idler: bool) -> tuple[Pairs, int | None] | None:
        """The stages in an order that can be built, and an idler's teeth. None if there is none."""
        for order in dict.fromkeys(permutations(pairs)):
            teeth = [count for pair in order for count in pair]
            shafts = [teeth[:1], *(teeth[i : i + 2] for i in range(1, len(teeth), 2))]
            spare = _left_over(shafts, self.pieces, int(with_idler))
            if spare is not None:
                return order, min(max(piece) for piece in spare) if with_idler else None
        return None


def _left_over(
    shafts: list[list[int]], pieces: tuple[Piece, ...], fewest: int
) -> tuple[Piece, ...] | None:
    """Fill the first shaft, by one compound gear or a gear at a time, and then the others."""
    if not shafts:
        return pieces if len(pieces) >= fewest else None
    shaft, *others = shafts
    for piece in dict.fromkeys(pieces):
        if shaft[0] not in piece:
            continue
        index = pieces.index(piece)
        unfilled = [] if sorted(piece) == sorted(shaft) or len(shaft) == 1 else [shaft[1:]]
        spare = _left_over(unfilled + others, pieces[:index] + pieces[index + 1 :], fewest)
        if spare is not None:
            return spare
    return None
