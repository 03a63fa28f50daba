"""Listening sockets, opened before their servers start so that their addresses are known at once."""

import errno
import os
import socket

from gsd.config.services import split_address
from gsd.errors import GsdError


def open_listener(address: str, setting: str) -> socket.socket:
    host, port = split_address(address)
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        code = getattr(error, "errno", None) or 0
        cause = os.strerror(code).lower() if code > 0 else "no such host"
        cause = "another program has that port" if code == errno.EADDRINUSE else cause
        raise GsdError(f"Cannot listen on {address}: {cause}. Choose another by {setting}.") from None


def url_of(listener: socket.socket, scheme: str) -> str:
    """Where a program on this machine finds it."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"


def free_address(port: int) -> str:
    """On loopback: this port if it is free, else another."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError:
        listener = socket.create_server(("127.0.0.1", 0))
    with listener:
        return f"127.0.0.1:{listener.getsockname()[1]}"
