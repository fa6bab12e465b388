"""Carries updates to an observer on a thread of its own: a slow one never costs a sample."""

from dataclasses import replace
from threading import Condition, Thread
from typing import Self

import numpy as np

from gearbench.station.updates import Observer, Trace, Update

_INTERVAL_S = 0.05
_MOST_WAITING = 32
_MOST_TRACE_POINTS = 8000


class Relay:
    """An observer's own error is raised from the next `publish`, or on leaving."""

    def __init__(self, observer: Observer | None) -> None:
        self.latest = Update("connecting", "Connecting")
        self._observer = observer
        self._waiting: list[Update] = []
        self._changed = Condition()
        self._closing = False
        self._error: Exception | None = None
        self._thread = Thread(target=self._deliver, args=(observer,), daemon=True)

    def __enter__(self) -> Self:
        if self._observer:
            self._thread.start()
        self.publish(self.latest)
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if self._observer:
            with self._changed:
                self._closing = True
                self._changed.notify()
            self._thread.join()
        if error_type is None:
            self._raise_observers_error()

    def publish(self, update: Update) -> None:
        self._raise_observers_error()
        self.latest = update
        if not self._observer:
            return
        with self._changed:
            waiting = self._waiting
            if waiting and (_news(waiting[-1]) == _news(update) or len(waiting) >= _MOST_WAITING):
                waiting[-1] = replace(update, trace=_joined(waiting[-1].trace, update.trace))
            else:
                waiting.append(update)

    def _deliver(self, observer: Observer) -> None:
        closing = False
        while not closing:
            with self._changed:
                closing = self._changed.wait_for(lambda: self._closing, _INTERVAL_S)
                updates, self._waiting = self._waiting, []
            try:
                for update in updates:
                    observer(update)
            except Exception as error:
                self._error = error
                return

    def _raise_observers_error(self) -> None:
        error, self._error = self._error, None
        if error:
            raise error


def _news(update: Update) -> tuple[object, ...]:
    return update.phase, update.prompt, update.warning


def _joined(first: Trace, second: Trace) -> Trace:
    stride = 2 if len(first.time_s) > _MOST_TRACE_POINTS else 1
    return Trace(
        np.concatenate([first.time_s[::stride], second.time_s]),
        np.concatenate([first.input_deg[::stride], second.input_deg]),
        np.concatenate([first.output_deg[::stride], second.output_deg]),
    )
