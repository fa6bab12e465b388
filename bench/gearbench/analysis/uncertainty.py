"""An uncertainty is a budget of named components, after the GUM (JCGM 100:2008).

Components are independent and add in quadrature. There is one coverage factor: Student's t at
95 %, for the effective degrees of freedom of the Welch-Satterthwaite formula (GUM G.4).
"""

import math
from dataclasses import dataclass, field, replace

from scipy.special import stdtrit

from gearbench.analysis.thresholds import RARE

_CONFIDENCE = 0.95


@dataclass(frozen=True)
class Component:
    """One cause of doubt about one figure."""

    source: str  # a few plain words, such as "sensor lag"
    sd: float  # the standard uncertainty, in the figure's unit
    cure: str  # one sentence that says what would narrow it
    dof: float = math.inf  # degrees of freedom, where `sd` is itself estimated from the log
    systematic: bool = False  # the same in every run on one bench, so it cancels in a comparison

    @classmethod
    def within(cls, source: str, bound: float, cure: str, systematic: bool = False) -> "Component":
        """For an error known only to lie within ± `bound`: a rectangular distribution."""
        return cls(source, abs(bound) / math.sqrt(3), cure, systematic=systematic)


@dataclass(frozen=True)
class Contribution:
    """A line of the budget as the result gives it. The lines add in quadrature to the u95."""

    source: str
    u95: float
    cure: str
    systematic: bool = field(default=False, metadata={"json": False})


@dataclass(frozen=True)
class Budget:
    components: tuple[Component, ...] = ()

    @classmethod
    def of(cls, *components: Component) -> "Budget":
        """Components of one source become one, with the dof and the cure of the largest."""
        merged: dict[str, Component] = {}
        for each in sorted(components, key=lambda component: -component.sd):
            if larger := merged.get(each.source):
                merged[each.source] = replace(larger, sd=math.hypot(larger.sd, each.sd))
            elif each.sd > 0:
                merged[each.source] = each
        return cls(tuple(merged.values()))

    @property
    def sd(self) -> float:
        return math.hypot(*(component.sd for component in self.components))

    @property
    def dof(self) -> float:
        sd = self.sd
        weight = sum((component.sd / sd) ** 4 / component.dof for component in self.components)
        return 1 / weight if weight else math.inf

    @property
    def u95(self) -> float:
        return coverage_factor(self.dof) * self.sd

    def plus(self, *components: Component) -> "Budget":
        return Budget.of(*self.components, *components)

    def scaled(self, factor: float) -> "Budget":
        """The same budget in another unit."""
        return Budget.of(*(replace(c, sd=c.sd * abs(factor)) for c in self.components))

    def contributions(self) -> tuple[Contribution, ...]:
        """Largest first, without those too small to change the u95."""
        factor, least_sd = coverage_factor(self.dof), RARE * self.sd
        return tuple(
            Contribution(c.source, factor * float(c.sd), c.cure, c.systematic)
            for c in sorted(self.components, key=lambda component: -component.sd)
            if c.sd >= least_sd
        )


def coverage_factor(dof: float) -> float:
    return float(stdtrit(min(max(dof, 1.0), 1e9), (1 + _CONFIDENCE) / 2))
