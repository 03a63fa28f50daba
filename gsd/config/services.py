"""`[mqtt]` and `[web]`, and the secrets that go with them."""

import ipaddress
import os
import ssl
from pathlib import Path
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, ConfigDict, model_validator

from gsd.config.section import ConfigPath, Section
from gsd.errors import InputError
from gsd.text import read_text

_MQTT_PORTS = {"mqtt": 1883, "mqtts": 8883}
# Nothing limits the rate of guesses, so a secret that guards a listener has to outlast them.
_SHORTEST_SECRET = 12


def split_address(text: str) -> tuple[str, int]:
    """Host and port of `host:port` or `[v6]:port`."""
    host, _, port = text.strip().rpartition(":")
    bracketed = host.startswith("[") and host.endswith("]")
    if not host or "/" in host or (":" in host) != bracketed or not port.isdecimal() or int(port) > 65535:
        raise ValueError('write an address and a port, such as "127.0.0.1:8073", "0.0.0.0:8073" or "[::1]:8073"')
    return host.strip("[]"), int(port)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _address(text: str) -> str:
    split_address(text)
    return text.strip()


def _split_url(text: str) -> tuple[str, int]:
    if "@" in text:
        raise ValueError("a user or password does not belong in the URL; give username and password_file")
    try:
        url = urlsplit(text)
        if url.scheme in _MQTT_PORTS and url.hostname and url.port != 0 and url.path in ("", "/") and not url.query:
            return url.hostname.encode("idna").decode(), url.port or _MQTT_PORTS[url.scheme]
    except ValueError:
        pass
    raise ValueError('write it like "mqtt://127.0.0.1:1883", or "mqtts://host:8883" for TLS')


def _url(text: str) -> str:
    _split_url(text.strip())
    return text.strip()


def _find_secret(file: Path | None, credential: str, variable: str) -> str | None:
    if file is None and (folder := os.environ.get("CREDENTIALS_DIRECTORY")) and Path(folder, credential).exists():
        file = Path(folder, credential)
    if file is None:
        return os.environ.get(variable) or None
    secret = read_text(file, 4096).strip()
    if len(secret.splitlines()) != 1:
        raise InputError(f"{file}: this file must hold the secret on one line, and nothing else.")
    return secret


def _guard(listen: str, secret: str | None, table: str, how: str) -> None:
    if not is_loopback(split_address(listen)[0]) and len(secret or "") < _SHORTEST_SECRET:
        raise InputError(
            f"{table}.listen: {listen} is open to other machines, so it needs a secret of at least "
            f"{_SHORTEST_SECRET} characters. Give it by {how}, or listen on 127.0.0.1."
        )


class MqttConfig(Section):
    model_config = ConfigDict(hide_input_in_errors=True)

    url: Annotated[str, AfterValidator(_url)] | None = None
    """Your own broker: `mqtt://host:port`, or `mqtts://` for TLS. Leave it out for the embedded one."""
    listen: Annotated[str, AfterValidator(_address)] = "127.0.0.1:1883"
    """Address and port of the embedded broker. Any address but loopback needs a password."""
    username: str | None = None
    """The user name at your own broker."""
    password_file: ConfigPath | None = None
    """A file that holds the broker's password. Else the systemd credential `mqtt-password`, or `$GSD_MQTT_PASSWORD`."""
    ca_file: ConfigPath | None = None
    """The certificate authority of an `mqtts://` broker, in PEM. The system's own if left out."""
    commands: bool = False
    """Obey `command/<name>`. Whoever may publish there can then key the transmitter."""
    home_assistant: bool = False
    """Announce the station's sensors to Home Assistant."""

    @model_validator(mode="after")
    def _uses_its_authority(self) -> Self:
        if self.ca_file is not None and not self.uses_tls:
            raise ValueError("ca_file is for TLS, so url must begin with mqtts://")
        return self

    @property
    def uses_tls(self) -> bool:
        return (self.url or "").lower().startswith("mqtts:")

    @property
    def address(self) -> tuple[str, int]:
        """Host and port of the broker, whichever kind it is."""
        return _split_url(self.url) if self.url else split_address(self.listen)

    def tls_context(self) -> ssl.SSLContext | None:
        """None for a plain broker. Raises InputError for a bad `ca_file`."""
        try:
            return ssl.create_default_context(cafile=self.ca_file) if self.uses_tls else None
        except OSError as error:
            cause = "it holds no PEM certificate" if isinstance(error, ssl.SSLError) else error.strerror
            raise InputError(f"{self.ca_file}: {cause}. Name the broker's certificate authority as ca_file.") from None

    def password(self) -> str | None:
        """Read afresh. Raises InputError if it is unreadable, or needed and absent."""
        password = _find_secret(self.password_file, "mqtt-password", "GSD_MQTT_PASSWORD")
        if self.url is None:
            _guard(self.listen, password, "mqtt", "mqtt.password_file or $GSD_MQTT_PASSWORD")
        return password


class WebConfig(Section):
    model_config = ConfigDict(hide_input_in_errors=True)

    listen: Annotated[str, AfterValidator(_address)] = "127.0.0.1:8073"
    """Address and port of the dashboard. Any address but loopback needs a secret."""
    secret_file: ConfigPath | None = None
    """A file that holds the page's password. Else the systemd credential `web-secret`, or `$GSD_WEB_SECRET`."""
    commands: bool = True
    """Take commands from the page and over HTTP. With false the page only shows."""
    cert_file: ConfigPath | None = None
    """Serve the page over TLS with this certificate, in PEM, followed by its chain. A reload reads it again."""
    key_file: ConfigPath | None = None
    """Its private key, in PEM, with no passphrase. Leave it out if `cert_file` holds the key too."""

    @model_validator(mode="after")
    def _has_a_certificate_for_its_key(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self

    @property
    def scheme(self) -> str:
        return "https" if self.cert_file else "http"

    def tls_context(self) -> ssl.SSLContext | None:
        """None for a plain page. Raises InputError for a certificate or key that cannot be used."""
        if self.cert_file is None:
            return None
        key_file = self.key_file or self.cert_file
        for path, label, setting in ((self.cert_file, "CERTIFICATE", "cert"), (key_file, "PRIVATE KEY", "key")):
            if f"{label}-----" not in read_text(path, 1 << 20):
                raise InputError(f"{path}: it holds no {label.lower()} in PEM. Name one as web.{setting}_file.")

        def refuse_passphrase() -> str:
            raise InputError(f"{key_file}: the key has a passphrase. Take it off with `openssl pkey`.")

        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        try:
            context.load_cert_chain(self.cert_file, key_file, refuse_passphrase)
        except OSError as error:
            cause = (getattr(error, "reason", None) or "damaged PEM").lower().replace("_", " ")
            raise InputError(
                f"{self.cert_file}: it cannot be used with the key in {key_file} ({cause}). Are they a pair?"
            ) from None
        return context

    def secret(self) -> str | None:
        """Read afresh. Raises InputError if it is unreadable, or needed and absent."""
        secret = _find_secret(self.secret_file, "web-secret", "GSD_WEB_SECRET")
        _guard(self.listen, secret, "web", "web.secret_file or $GSD_WEB_SECRET")
        return secret
