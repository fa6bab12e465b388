"""The loop of a run: read, log, check, steer and tell, until the test is done."""

from dataclasses import replace

from gearbench.errors import BenchError
from gearbench.log.writer import LogWriter
from gearbench.station.procedures import standstill
from gearbench.station.procedures.alerts import Alerts
from gearbench.station.procedures.coach import Coach
from gearbench.station.procedures.procedure import Advice, Procedure, Timed
from gearbench.station.procedures.review import Judge
from gearbench.station.relay import Relay
from gearbench.station.signals.tracker import SampleBatch, Tracker
from gearbench.station.sources.interface import LiveSource
from gearbench.station.updates import Trace, Update

_MOST_TRACE_RATE_HZ = 1000
_KEEP_STILL = Advice("Keep the shafts still")
_PARKING = "Hands off: the motor is going back to its start"


class Recording:
    def __init__(self, source: LiveSource, log: LogWriter, judge: Judge) -> None:
        self._source = source
        self._log = log
        self._stop = source.options.stop
        self._duration_s = source.options.duration_s
        self._tracker = Tracker(source.fixture, source.info.sample_rate_hz)
        self._procedure = self._choose_procedure(judge)
        self._alerts = Alerts(self._tracker.channels)
        self._standstill = standstill.Standstill(source.fixture) if source.has_raw_sensors else None

    def run(self, relay: Relay) -> bool:
        """Whether the test was finished, rather than stopped."""
        while not (self._stop.is_set() or self._source.has_ended):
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
                self._park(relay)
                return True
        return self._source.has_ended

    def _choose_procedure(self, judge: Judge) -> Procedure:
        source, duration_s = self._source, self._duration_s
        if own := source.procedure():
            return own if duration_s is None else Timed(own, duration_s)
        channels = self._tracker.channels
        return Coach(source.fixture, channels, judge, mover=source.mover, duration_s=duration_s)

    def _park(self, relay: Relay) -> None:
        """Unlogged, but under guard. The next run's travel limits count from where this ends."""
        coach = self._procedure
        if not (isinstance(coach, Coach) and coach.begin_parking()):
            return
        relay.publish(replace(relay.latest, prompt=_PARKING, trace=Trace()))
        while not self._stop.is_set():
            samples = self._source.read()
            if len(samples) and coach.advance(self._tracker.follow(samples)).done:
                return

    def _is_time_up(self, time_us: int) -> bool:
        """When the next sample would be past the duration: a board need not send that one."""
        if self._duration_s is None:
            return False
        rate_hz = self._source.info.sample_rate_hz
        return time_us + (0.5e6 / rate_hz if rate_hz else 0) >= self._duration_s * 1e6

    def _take(self, batch: SampleBatch) -> Advice:
        """The rows are logged even if they end the run, with the flags that the procedure adds."""
        try:
            if not self._standstill:
                return self._procedure.advance(batch)
            self._standstill.add(batch.rows)
            if batch.end_s >= standstill.DURATION_S:
                self._end_standstill()
            return _KEEP_STILL
        finally:
            self._log.write(self._source.logged(batch))

    def _end_standstill(self) -> None:
        check, self._standstill = self._standstill, None
        report = check.health(self._source.info.magnets) if check else {}
        if problems := [health.problem for health in report.values() if health.problem]:
            raise BenchError("sensor_fault", " ".join(problems))

    def _update(self, before: Update, batch: SampleBatch, advice: Advice) -> Update:
        channels, info = self._tracker.channels, self._source.info
        cell = channels.get("output_torque") or channels.get("input_torque")
        is_opening = advice is _KEEP_STILL  # the standstill check tells a fault better
        alert = None if is_opening else self._alerts.about(batch, info.counters, info.magnets)
        stride = max((info.sample_rate_hz or 0) // _MOST_TRACE_RATE_HZ, 1)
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
            cautions=before.cautions,
            trace=Trace(*(column[::stride] for column in columns)),
        )
