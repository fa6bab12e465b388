"""Chooses the procedure that suits a bench, and says when the run has enough."""

from dataclasses import replace

from gearbench.fixture.model import Drive, Fixture
from gearbench.station.procedures.cranking import Cranking
from gearbench.station.procedures.driving import Driving
from gearbench.station.procedures.mover import Mover
from gearbench.station.procedures.procedure import Advice, Procedure, Timed
from gearbench.station.procedures.review import Judge, Review
from gearbench.station.procedures.rocking import Rocking
from gearbench.station.procedures.warming import HeatRun
from gearbench.station.signals.channels import SlowChannel
from gearbench.station.signals.tracker import SampleBatch


class Coach:
    """It drives where there is a `mover`, and otherwise tells a person what to do."""

    def __init__(
        self,
        fixture: Fixture,
        channels: dict[str, SlowChannel],
        judge: Judge,
        *,
        mover: Mover | None,
        duration_s: float | None,
    ) -> None:
        drive = fixture.drive or Drive()
        # Only its duration ends a timed run, and positioning figures depend on the cycles run.
        if duration_s is not None or fixture.locked or (mover and drive.targets):
            fixture = replace(fixture, quick=False)
        self._driving = None
        if mover:
            self._driving = Driving(fixture, drive, mover, channels, endless=duration_s is not None)
        procedure = self._driving or _by_hand(fixture, channels)
        self._procedure = procedure if duration_s is None else Timed(procedure, duration_s)
        self._review = Review(fixture, judge)
        self._is_parking = False

    def advance(self, batch: SampleBatch) -> Advice:
        driving, review = self._driving, self._review
        if driving and self._is_parking:
            return driving.advance(batch)
        advice = self._procedure.advance(batch)
        if advice.done:
            return advice
        review.follow(batch, advice.coverage)
        if driving:
            driving.paused = review.wants_pause
        if not review.is_decided:
            return replace(advice, warning=advice.warning or review.warning)
        if driving and driving.has_limits and not driving.is_at_start:
            driving.return_to_start()
            return advice
        return replace(advice, done=True)

    def begin_parking(self) -> bool:
        """After a duration: whether a motor has to go back, as the limits count from its start."""
        if self._driving and self._driving.has_limits:
            self._driving.return_to_start()
            self._is_parking = True
        return self._is_parking


def _by_hand(fixture: Fixture, channels: dict[str, SlowChannel]) -> Procedure:
    if fixture.locked:
        return Rocking(fixture, channels)
    if "housing_temp" in channels:
        return HeatRun(Cranking(fixture), channels["housing_temp"])
    return Cranking(fixture)
