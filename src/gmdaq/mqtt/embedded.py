"""A broker on loopback for a rig that names none. It has its own thread, away from the loop that polls."""

import asyncio
import threading
from collections.abc import AsyncIterator
from concurrent.futures import Future
from contextlib import asynccontextmanager, suppress


@asynccontextmanager
async def embedded_broker(port: int = 0) -> AsyncIterator[str]:
    """Gives its URL. Port 0 picks a free one."""
    bound: Future[int] = Future()
    stop: Future[None] = Future()
    bound.set_running_or_notify_cancel()
    thread = threading.Thread(target=lambda: asyncio.run(_serve(port, bound, stop)), name="broker", daemon=True)
    thread.start()
    try:
        yield f"mqtt://127.0.0.1:{await asyncio.wrap_future(bound)}"
    finally:
        stop.set_result(None)
        await asyncio.to_thread(thread.join, 5)


async def _serve(port: int, bound: Future[int], stop: Future[None]) -> None:
    # amqtt leaves failed tasks behind when a client drops; they say nothing that a crew can use.
    asyncio.get_running_loop().set_exception_handler(lambda loop, context: None)
    try:
        from amqtt.broker import Broker

        broker = Broker(
            {
                "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
                "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
            }
        )
        await broker.start()
        bound.set_result(next(iter(broker._servers["default"].instance.sockets)).getsockname()[1])
    except Exception as error:
        bound.set_exception(error)
        return
    await asyncio.wrap_future(stop)
    with suppress(Exception):
        await asyncio.wait_for(broker.shutdown(), 2)
