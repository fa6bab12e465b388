"""Collects the figures, budgets, findings and curves of the measurements under load."""

import math
from dataclasses import dataclass, field, replace

from gearbench.analysis.figures import Curve, Curves, Finding, Load, Measurement
from gearbench.analysis.uncertainty import Budget, Component, coverage_factor


def from_u95(source: str, u95: float, cure: str, systematic: bool = False) -> Component:
    """For a doubt that is known as a 95 % half-width, as a calibration states it (GUM 4.3.4)."""
    return Component(source, abs(u95) / coverage_factor(math.inf), cure, systematic=systematic)


@dataclass(frozen=True)
class Estimate:
    value: float
    budget: Budget

    @property
    def u95(self) -> float:
        return self.budget.u95

    def plus(self, *components: Component) -> "Estimate":
        return Estimate(self.value, self.budget.plus(*components))


@dataclass
class LoadResults:
    load: Load = field(default_factory=Load)
    budgets: dict[str, Budget] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    curves: Curves = field(default_factory=Curves)

    def record(self, figure: str, unit: str, estimate: Estimate | None) -> None:
        """Sets the fields `<figure><unit>` and `<figure>_u95<unit>`, and the figure's budget."""
        if estimate is not None:
            fields = {f"{figure}{unit}": estimate.value, f"{figure}_u95{unit}": estimate.u95}
            self.load = replace(self.load, **fields)
            self.budgets[figure] = estimate.budget

    def draw(self, **curves: Curve) -> None:
        self.curves = replace(self.curves, **curves)

    def say(self, code: str, message: str) -> None:
        self.findings.append(Finding(code, message))

    def measurement(self) -> Measurement:
        load = None if self.load == Load() else self.load
        return Measurement(
            load=load, budgets=self.budgets, findings=self.findings, curves=self.curves
        )
