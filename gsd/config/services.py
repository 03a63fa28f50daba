"""`[mqtt]` and `[web]`."""

from gsd.config.section import Section


class MqttConfig(Section):
    url: str | None = None
    """Your own broker. Leave it out for the embedded one."""


class WebConfig(Section):
    listen: str = "127.0.0.1:8073"
    """Address and port of the dashboard."""
