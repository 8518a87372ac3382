"""The HTTP server. It shares the loop that polls the instruments, so nothing in it takes long."""

import asyncio
import socket
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import structlog
from aiohttp import web

from gmdaq.console import access
from gmdaq.console.actions import action_routes
from gmdaq.console.replies import MAX_BODY_BYTES, explain_refusals, json_bytes
from gmdaq.console.tokens import URL_FILE, load_tokens, write_whole
from gmdaq.errors import BadInput, Problem
from gmdaq.settings.console import Console
from gmdaq.settings.rig import Rig
from gmdaq.view import Controls

log = structlog.get_logger(__name__)


@asynccontextmanager
async def serve(controls: Controls, rig: Rig) -> AsyncIterator[str]:
    """Gives the console's URL, which is also written to `console-url` in the rig's data_dir."""
    guard = access.guard(load_tokens(rig.data_dir), access.own_names(rig.console))
    app = web.Application(middlewares=[guard, explain_refusals], client_max_size=MAX_BODY_BYTES)
    app.on_response_prepare.append(access.add_headers)

    async def state(_: web.Request) -> web.Response:
        return json_bytes(controls.state().model_dump_json().encode())

    app.router.add_get("/api/state", state)
    app.add_routes(action_routes(controls))
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        assert runner.server is not None
        host, port = rig.console.address
        tls = _tls(rig.console)
        try:
            listener = await asyncio.get_running_loop().create_server(runner.server, host, port, ssl=tls)
        except (OSError, UnicodeError) as error:
            text = f"cannot listen on {rig.console.listen} ({error}). Is gmdaq running already?"
            raise BadInput(Problem(text, key="console.listen")) from None
        try:
            url = console_url(rig.console, listener.sockets[0].getsockname()[1])
            write_whole(rig.data_dir / URL_FILE, url)
            yield url
        finally:
            listener.close()
    finally:
        await runner.cleanup()


def console_url(settings: Console, port: int) -> str:
    host = settings.address[0]
    if host in ("0.0.0.0", "::"):
        host = socket.gethostname()
    return (
        f"{'https' if settings.tls_certificate else 'http'}://{f'[{host}]' if ':' in host else host}:{port}"
    )


def _tls(settings: Console) -> ssl.SSLContext | None:
    if settings.tls_certificate is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        # With no password given, OpenSSL would wait for one at the terminal.
        context.load_cert_chain(settings.tls_certificate, settings.tls_key, password="")
    except OSError as error:
        text = f"cannot be used ({error.strerror}). It needs a PEM certificate and its unencrypted key."
        raise BadInput(Problem(f"{settings.tls_certificate} {text}", key="console.tls_certificate")) from None
    return context
