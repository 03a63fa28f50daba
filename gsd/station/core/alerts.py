"""Alerts, each raised once and cleared, and events. Both go to the log and to the publisher."""

from gsd.api import messages
from gsd.api.gateway import Publisher
from gsd.clock import Clock
from gsd.logs import log
from gsd.text import printable
from gsd.times import to_datetime


class Alerts:
    def __init__(self, clock: Clock, publisher: Publisher) -> None:
        self._clock = clock
        self._publisher = publisher
        self._raised: dict[str, messages.Alert] = {}
        self._publish()

    def severity(self, key: str) -> messages.Severity | None:
        return self._raised[key].severity if key in self._raised else None

    @property
    def healthy(self) -> bool:
        return all(alert.severity != "error" for alert in self._raised.values())

    def update(self, key: str, problem: str | None, severity: messages.Severity = "error") -> None:
        """Raise the alert, or clear it with None. New words for a raised alert do not raise it again."""
        known = self._raised.get(key)
        if problem is None:
            if known is None:
                return
            del self._raised[key]
            self.event("alert_cleared", f"Cleared: {known.message}", alert=key)
        elif known is None or known.severity != severity:
            self._raised[key] = messages.Alert(
                key=key, severity=severity, message=problem, since=to_datetime(self._clock.utc_s())
            )
            self.event("alert_raised", problem, level=severity, alert=key)
        elif known.message != problem:
            self._raised[key] = known.model_copy(update={"message": problem})
        else:
            return
        self._publish()

    def event(self, kind: str, message: str, level: str = "info", **fields: object) -> None:
        message = printable(message)
        getattr(log, level)(kind, message=message, **fields)
        self._publisher.publish(
            "event", messages.Event(time=to_datetime(self._clock.utc_s()), kind=kind, message=message)
        )

    def _publish(self) -> None:
        self._publisher.publish("alerts", messages.Alerts(alerts=list(self._raised.values())))
