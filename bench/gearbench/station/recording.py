"""The loop of a run: read, log, check, steer and tell, until the test is done."""

from dataclasses import replace

from gearbench.errors import BenchError
from gearbench.fixture.model import Fixture
from gearbench.log.writer import LogWriter
from gearbench.station.procedures import standstill
from gearbench.station.procedures.alerts import Alerts
from gearbench.station.procedures.cranking import Cranking
from gearbench.station.procedures.driving import Driving
from gearbench.station.procedures.procedure import Advice, Procedure, Timed
from gearbench.station.procedures.rocking import Rocking
from gearbench.station.procedures.warming import Warming
from gearbench.station.relay import Relay
from gearbench.station.signals.tracker import Batch, Tracker
from gearbench.station.sources.interface import LiveSource
from gearbench.station.updates import Trace, Update

_MOST_TRACE_RATE_HZ = 1000
_KEEP_STILL = Advice("Keep the shafts still")
_PARKING = "Hands off: the stepper is going back to its start"


class Recording:
    def __init__(self, source: LiveSource, log: LogWriter) -> None:
        fixture, duration_s = source.fixture, source.options.duration_s
        self._source = source
        self._stop = source.options.stop
        self._log = log
        self._duration_s = duration_s
        self._tracker = Tracker(fixture, source.info.sample_rate_hz)
        procedure = self._choose_procedure(fixture)
        self._driving = procedure if isinstance(procedure, Driving) else None
        self._procedure = procedure if duration_s is None else Timed(procedure, duration_s)
        self._alerts = Alerts(self._tracker.channels)
        self._standstill: standstill.Standstill | None = standstill.Standstill(fixture)

    def run(self, relay: Relay) -> bool:
        """Whether the test was finished, rather than stopped."""
        while not self._stop.is_set():
            samples = self._source.read()
            wanted = samples
            if self._duration_s is not None:
                wanted = samples.until(round(self._duration_s * 1e6))
            if len(wanted):
                batch = self._tracker.follow(wanted)
                advice = self._take(batch)
                relay.publish(self._update(relay.latest, batch, advice))
                if advice.done:
                    return True
            if len(samples) and self._is_time_up(int(samples.time_us[-1])):
                self._end_standstill()
                if self._driving and self._driving.has_limits:
                    self._park(self._driving, relay)
                return True
        return False

    def _park(self, driving: Driving, relay: Relay) -> None:
        """Unlogged, but under guard. The next run's travel limits count from where this ends."""
        driving.return_to_start()
        relay.publish(replace(relay.latest, prompt=_PARKING, trace=Trace()))
        while not self._stop.is_set():
            samples = self._source.read()
            if len(samples) and driving.advance(self._tracker.follow(samples)).done:
                return

    def _choose_procedure(self, fixture: Fixture) -> Procedure:
        channels = self._tracker.channels
        if fixture.drive and (motion := self._source.motion):
            endless = self._duration_s is not None
            return Driving(fixture, fixture.drive, motion, channels, endless=endless)
        if fixture.locked:
            return Rocking(fixture, channels)
        if "housing_temp" in channels:
            return Warming(Cranking(fixture), channels["housing_temp"])
        return Cranking(fixture)

    def _is_time_up(self, time_us: int) -> bool:
        """When the next sample would be past the duration: a board need not send that one."""
        period_us = 1e6 / (self._source.info.sample_rate_hz or 1)
        return self._duration_s is not None and time_us + period_us / 2 >= self._duration_s * 1e6

    def _take(self, batch: Batch) -> Advice:
        """The rows are logged even if they end the run, with the flags that the procedure adds."""
        try:
            if not self._standstill:
                return self._procedure.advance(batch)
            self._standstill.add(batch.rows)
            if batch.end_s >= standstill.DURATION_S:
                self._end_standstill()
            return _KEEP_STILL
        finally:
            self._log.write(batch.rows)

    def _end_standstill(self) -> None:
        check, self._standstill = self._standstill, None
        report = check.health(self._source.info.magnets) if check else {}
        if problems := [health.problem for health in report.values() if health.problem]:
            raise BenchError("sensor_fault", " ".join(problems))

    def _update(self, before: Update, batch: Batch, advice: Advice) -> Update:
        channels = self._tracker.channels
        cell = channels.get("output_torque") or channels.get("input_torque")
        is_opening = advice is _KEEP_STILL  # the standstill check tells a fault better
        alert = None if is_opening else self._alerts.about(batch, self._source.info.counters)
        stride = max((self._source.info.sample_rate_hz or 0) // _MOST_TRACE_RATE_HZ, 1)
        columns = (batch.rows.time_s, batch.input_deg, batch.output_deg)
        return Update(
            phase="standstill" if is_opening else "measuring",
            prompt=advice.prompt,
            direction=advice.direction,
            progress=min(max(advice.progress, before.progress), 1.0),
            warning=alert or advice.warning,
            time_s=batch.end_s,
            input_deg=float(batch.input_deg[-1]),
            output_deg=float(batch.output_deg[-1]),
            torque_nm=cell.value if cell else None,
            folder=before.folder,
            trace=Trace(*(column[::stride] for column in columns)),
        )
