"""What a check of the bench found. Field names are the keys of its JSON."""

from dataclasses import dataclass, field, replace

Value = bool | int | float | str


@dataclass(frozen=True)
class Remark:
    code: str
    message: str
    fault: bool  # a run on this bench, with this fixture, would fail or mislead
    in_fixture: bool = False  # the cure is among the lines to write


@dataclass
class Checkup:
    port: str
    board: str | None = None
    firmware: str | None = None
    readings: dict[str, dict[str, Value]] = field(default_factory=dict)  # by the fixture's tables
    fixture: dict[str, dict[str, Value]] = field(default_factory=dict)  # what to write in it
    findings: list[Remark] = field(default_factory=list)
    written: bool = False  # whether the fixture's file now has those lines

    @property
    def ok(self) -> bool:
        return not any(finding.fault for finding in self.findings)

    @property
    def is_complete(self) -> bool:
        return all(finding.code != "not_tested" for finding in self.findings)

    @property
    def outcome(self) -> str:
        if not self.ok:
            return "NOT READY"
        return "READY" if self.is_complete else "PARTLY CHECKED"

    def read(self, name: str, **figures: Value) -> None:
        self.readings.setdefault(name, {}).update(figures)

    def advise(self, table: str, **keys: Value) -> None:
        self.fixture.setdefault(table, {}).update(keys)

    def note(self, code: str, message: str) -> None:
        self.findings.append(Remark(code, message, fault=False))

    def fault(self, code: str, message: str) -> None:
        self.findings.append(Remark(code, message, fault=True))

    def mismatch(self, code: str, message: str, table: str, **keys: Value) -> None:
        """A fault of the fixture, which these keys cure."""
        self.findings.append(Remark(code, message, fault=True, in_fixture=True))
        self.advise(table, **keys)

    def mark_written(self) -> None:
        self.written = True
        self.findings = [replace(f, fault=f.fault and not f.in_fixture) for f in self.findings]
