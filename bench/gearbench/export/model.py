"""What an export gives, and the refusals that all formats share."""

from collections.abc import Container
from dataclasses import dataclass

from gearbench.errors import InputError
from gearbench.verdict.result import Result

# These findings may leave the verdict alone, but the figures are then not those of the gears.
_MISLEADING = {"one_flank", "poor_fit", "copied_channel"}
_HARMLESS = {"unfinished"}  # what was measured before the run ended still holds


@dataclass(frozen=True)
class Export:
    text: str
    notes: tuple[str, ...] = ()  # what the user must know, where the format has no room for it


def refusal(what: str, why: str) -> InputError:
    return InputError("cannot_export", f"This run cannot give {what}. {why}")


def refuse_doubtful(
    result: Result, what: str, despite: Container[str] = (), also: Container[str] = ()
) -> None:
    """Another program would take the numbers for true, without the findings beside them."""
    for finding in result.findings:
        doubtful = finding.verdict or finding.code in _MISLEADING or finding.code in also
        if doubtful and finding.code not in _HARMLESS and finding.code not in despite:
            raise refusal(what, f"It has the finding `{finding.code}`: {finding.message}")
