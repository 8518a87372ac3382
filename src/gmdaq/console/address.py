"""Where the console is reached."""

import ipaddress
import socket
from contextlib import suppress

from gmdaq.settings.console import Console


def own_names(settings: Console) -> set[str]:
    host, _ = settings.address
    names = {host, *settings.hosts}
    if not settings.on_loopback:
        names |= {socket.gethostname(), f"{socket.gethostname()}.local"}
    return {name.lower() for name in names}


def console_url(settings: Console, port: int, host: str | None = None) -> str:
    """A console that listens on every address goes by the first of `hosts`, or else by the PC's name."""
    host = host or settings.address[0]
    with suppress(ValueError):
        if ipaddress.ip_address(host).is_unspecified:
            host = settings.hosts[0] if settings.hosts else socket.gethostname()
    scheme = "https" if settings.tls_certificate else "http"
    return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"
