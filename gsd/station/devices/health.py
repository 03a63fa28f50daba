"""A device's health, as one alert and one retained topic."""

from gsd.api.gateway import Publisher
from gsd.api.messages import DeviceState
from gsd.station.core.alerts import Alerts
from gsd.station.core.live_state import LiveState

# Between contacts a device is asked this often whether it is still there.
IDLE_POLL_S = 60.0
# And this often while it is at fault.
IDLE_RETRY_S = 4.0
# In a contact, from a failure to the next try.
RETRY_S = 0.5
# The longest that one round of a device's loop may take, for the watchdog.
ROUND_S = 60.0
# One good answer from a device that comes and goes is not a recovery.
_GOOD_ROUNDS = 3


class Health:
    def __init__(self, name: str, driver: str, live: LiveState, alerts: Alerts, publisher: Publisher) -> None:
        self._live = live
        self._alerts = alerts
        self._publisher = publisher
        self._state = DeviceState(name=name, driver=driver, status="unknown")
        self._good_rounds_wanted = 0
        publisher.publish(f"device/{name}", self._state)

    @property
    def idle_wait_s(self) -> float:
        return IDLE_RETRY_S if self._good_rounds_wanted else IDLE_POLL_S

    def ok(self, **readings: float | None) -> None:
        self._good_rounds_wanted = max(self._good_rounds_wanted - 1, 0)
        if not self._good_rounds_wanted:
            self._alerts.update(self._state.name, None)
        self._publish(status="ok", problem=None, **readings)

    def fault(self, problem: str) -> None:
        self._good_rounds_wanted = _GOOD_ROUNDS
        if self._live.active is not None:
            self._live.active.degraded = True
        self._alerts.update(self._state.name, problem)
        self._publish(status="fault", problem=problem)

    def off(self) -> None:
        self._publish(status="off")

    def _publish(self, **changes: object) -> None:
        if any(getattr(self._state, name) != value for name, value in changes.items()):
            self._state = self._state.model_copy(update=changes)
            self._publisher.publish(f"device/{self._state.name}", self._state)
