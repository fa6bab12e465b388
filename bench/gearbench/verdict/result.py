"""The result of one measurement, and its JSON."""

from dataclasses import dataclass, field, fields, is_dataclass
from typing import TYPE_CHECKING, Any, Literal

from gearbench.analysis.figures import (
    Backlash,
    Curves,
    Finding,
    Load,
    Method,
    Positioning,
    Ratio,
    TransmissionError,
)
from gearbench.analysis.uncertainty import Contribution
from gearbench.fixture.model import Fixture
from gearbench.log.model import Log
from gearbench.verdict.curve_tables import curve_table

if TYPE_CHECKING:
    import pandas as pd
    from _typeshed import StrPath

FORMAT = 1

Verdict = Literal["pass", "fail", "inconclusive"]


@dataclass(frozen=True)
class Check:
    """One figure against its limits. A figure that could not be measured has no value."""

    name: str
    value: float | None
    u95: float | None
    low: float | None
    high: float | None
    unit: str
    verdict: Verdict


@dataclass(frozen=True)
class LogSummary:
    """What was read, so that nothing is taken in silence."""

    name: str
    rows: int
    skipped_rows: int
    duration_s: float | None
    columns: dict[str, str]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Inputs:
    """What a result was worked out from. Its report shows both."""

    log: Log
    fixture: Fixture | None


@dataclass(frozen=True)
class Result:
    """Figures, checks and findings. `verdict` is None where there is nothing to judge.

    The methods that show it import the report's code when called, as that code imports this.
    """

    verdict: Verdict | None
    ratio: Ratio
    backlash: Backlash | None
    transmission_error: TransmissionError | None
    load: Load | None
    checks: tuple[Check, ...]
    findings: tuple[Finding, ...]
    log: LogSummary
    curves: Curves = field(default=Curves(), repr=False, compare=False, metadata={"json": False})
    method: Method | None = None
    positioning: Positioning | None = None
    budget: dict[str, tuple[Contribution, ...]] = field(default_factory=dict, hash=False)
    inputs: Inputs | None = field(default=None, repr=False, compare=False, metadata={"json": False})

    def to_dict(self) -> dict[str, Any]:
        """The result as `--json` prints it and result.json stores it."""
        return {"format": FORMAT, **_plain(self)}

    def curve(self, name: str) -> "pd.DataFrame":
        """One of backlash, transmission_error, positioning, loop, spectrum and temperature.

        Each column's name ends in its unit. Raises InputError for a curve that the log lacks.
        """
        return curve_table(self.curves, name)

    def write_report(self, path: "StrPath") -> None:
        """Write the HTML report, as `gearbench analyze --report` does."""
        from gearbench.report import notebook

        notebook.write_report(self, path)

    def __repr__(self) -> str:
        from gearbench.report import notebook

        return notebook.one_line(self)

    def _repr_html_(self) -> str:
        from gearbench.report import notebook

        return notebook.render_cell(self)


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        names = [each.name for each in fields(value) if each.metadata.get("json", True)]
        return {name: _plain(getattr(value, name)) for name in names}
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return float(value) if isinstance(value, float) else value
