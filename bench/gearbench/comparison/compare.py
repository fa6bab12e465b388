"""Compares two subjects, and says what a reader must know to trust the differences."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from gearbench.comparison.differences import Difference, differences, samples
from gearbench.comparison.subjects import Subject
from gearbench.errors import InputError
from gearbench.log.record import settings
from gearbench.report.cautions import listed

FORMAT = 1

_MOST_SETTINGS = 8
_SAME_RATIO = 0.05  # a short travel can put one train's ratio a few per cent off
_INSTRUMENTS = "input", "output", "input_torque", "output_torque", "housing_temp", "ambient_temp"


@dataclass(frozen=True)
class Comparison:
    a: Subject
    b: Subject
    figures: list[Difference]
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        figures = [
            {
                "name": each.place.name,
                "a": each.a and each.a.mean,
                "b": each.b and each.b.mean,
                "difference": each.difference,
                "u95": each.u95,
                "real_change": each.is_real,
            }
            for each in self.figures
        ]
        return {"format": FORMAT, "figures": figures, "notes": self.notes}


def compare(a: Subject, b: Subject) -> Comparison:
    other_bench = _why_benches_differ(a, b)
    sides = (samples(side.documents, side.result.budget) for side in (a, b))
    figures = differences(*sides, same_bench=not other_bench)
    if all(figure.difference is None for figure in figures):
        has = [", ".join(f.place.title.lower() for f in figures if getattr(f, s)) for s in "ab"]
        raise InputError(
            "nothing_to_compare",
            f"No figure is in both. {a.name} gives {has[0] or 'none'}, and {b.name} gives "
            f"{has[1] or 'none'}. Compare two tests of the same kind.",
        )
    notes = [*_unlike(a, b), *_on_the_bench(figures, other_bench), *_doubts(a, b)]
    if any(figure.paired for figure in figures):
        notes.append("Both batches hold the same units, so each unit is compared with itself.")
    return Comparison(a, b, figures, [*notes, *a.notes, *b.notes])


def _why_benches_differ(a: Subject, b: Subject) -> str:
    """Empty where nothing that is known tells the two benches apart."""
    if any(
        getattr(a.fixture, name, None) != getattr(b.fixture, name, None) for name in _INSTRUMENTS
    ):
        return "The sensors differ"
    if a.info and b.info and not (a.info.imported or b.info.imported):
        benches = {(info.computer, info.board, info.simulated) for info in (a.info, b.info)}
        return "The computers or the boards differ" if len(benches) > 1 else ""
    # A log from elsewhere names no bench, so only what it holds can speak for one.
    if a.result.log.columns != b.result.log.columns:
        return "The logs' columns differ"
    ratios = a.result.ratio.measured, b.result.ratio.measured
    if ratios[0] and ratios[1] and abs(ratios[1] / ratios[0] - 1) > _SAME_RATIO:
        return "The logs are of different trains"
    return ""


def _on_the_bench(figures: list[Difference], other_bench: str) -> Iterator[str]:
    if other_bench:
        yield f"{other_bench}, so these count as two benches, each with errors of its own."
    elif shared := dict.fromkeys(source for figure in figures for source in figure.cancelled):
        yield (
            f"Both are taken to be from one bench, so these cancel: {'; '.join(shared)}. "
            "That holds only if the sensors were not remounted or changed."
        )


def _unlike(a: Subject, b: Subject) -> Iterator[str]:
    if a.fixture and b.fixture:
        if unlike := settings.differences(
            settings.settings_of(b.fixture.text), settings.settings_of(a.fixture.text)
        ):
            yield f"The fixtures differ. In B, {listed(unlike, _MOST_SETTINGS)}."
    elif a.fixture or b.fixture:
        yield f"Only {'A' if a.fixture else 'B'} has a fixture."
    methods = [(side.result.method or "").replace("_", " ") for side in (a, b)]
    if all(methods) and methods[0] != methods[1]:
        yield f"The methods differ ({' and '.join(methods)}), which can itself change a figure."
    if a.info and b.info and a.info.simulated != b.info.simulated:
        yield f"{'A' if a.info.simulated else 'B'} is simulated, and the other is not."


def _doubts(a: Subject, b: Subject) -> Iterator[str]:
    for letter, side in (("A", a), ("B", b)):
        documents = side.documents.values()
        codes = [
            f["code"] for document in documents for f in document["findings"] if f.get("verdict")
        ]
        if codes:
            yield f"Findings put {letter}'s figures in doubt: {', '.join(dict.fromkeys(codes))}."
