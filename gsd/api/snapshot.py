"""How a running station stands, as the control socket tells `gsd status`."""

from collections.abc import Mapping
from datetime import datetime
from typing import Self

from gsd.api.messages import Alert, Alerts, DeviceState, Message, State, Track, Transfers
from gsd.times import to_datetime


class Snapshot(Message):
    time: datetime
    web_url: str | None
    broker_url: str | None
    state: State | None
    track: Track | None
    """Only during a contact."""
    alerts: list[Alert]
    devices: list[DeviceState]
    transfers: Transfers | None

    @classmethod
    def of(cls, latest: Mapping[str, Message], time_s: float, web_url: str | None, broker_url: str | None) -> Self:
        state, track, alerts, transfers = map(latest.get, ("state", "track", "alerts", "transfers"))
        state = state if isinstance(state, State) else None
        contact = state.contact if state and state.activity == "contact" else None
        return cls(
            time=to_datetime(time_s),
            web_url=web_url,
            broker_url=broker_url,
            state=state,
            track=track if isinstance(track, Track) and contact and track.time >= contact.start else None,
            alerts=alerts.alerts if isinstance(alerts, Alerts) else [],
            devices=[message for _, message in sorted(latest.items()) if isinstance(message, DeviceState)],
            transfers=transfers if isinstance(transfers, Transfers) else None,
        )
