"""Who may ask: the secret where there is one, and never another web site."""

import base64
import contextlib
import hmac
from urllib.parse import urlsplit

from aiohttp import web

from gsd.config.services import is_loopback

HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
    "Server": "gsd",
}


def admit(request: web.Request, secret: str | None) -> None:
    """Raises the HTTP error that turns a request away."""
    host = request.headers.get("Host", "").lower()
    # A site can point its own name at 127.0.0.1. It cannot change the Host header, and it does not know a secret.
    if secret is None and not _names_loopback(host):
        raise web.HTTPForbidden(text="Without a secret, this page answers only as localhost or 127.0.0.1.\n")
    origin = request.headers.get("Origin")
    foreign = origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}")
    fetched = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and request.path != "/"
    # A proxy may rewrite Host, so with a secret Origin is not held against it. Another site still can read nothing,
    # and cannot post JSON: a browser asks first for either, and is never told yes.
    if fetched or (foreign and secret is None):
        hint = " Behind a proxy, give the page a secret." * (not fetched)
        raise web.HTTPForbidden(text=f"Other web sites may not use this page.{hint}\n")
    if (
        secret is not None
        and request.path != "/healthz"
        and not hmac.compare_digest(_offered(request), secret.encode())
    ):
        raise web.HTTPUnauthorized(
            text="Give the station's secret as the password, under any user name.\n",
            headers={"WWW-Authenticate": 'Basic realm="gsd", charset="UTF-8"'},
        )
    # No form can send this type, and a script on another site would have to ask first.
    if request.method == "POST" and request.content_type != "application/json":
        raise web.HTTPUnsupportedMediaType(text="Send the command with Content-Type: application/json.\n")


def _names_loopback(host: str) -> bool:
    with contextlib.suppress(ValueError):
        return "@" not in host and is_loopback(urlsplit(f"//{host}").hostname or "")
    return False


def _offered(request: web.Request) -> bytes:
    scheme, _, value = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return value.strip().encode(errors="replace")
    with contextlib.suppress(ValueError):
        return base64.b64decode(value).partition(b":")[2] if scheme.lower() == "basic" else b""
    return b""
