"""gmdaq run"""

import asyncio
import signal
import sys
from collections.abc import Coroutine
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

T = TypeVar("T")


def command(
    rig: Annotated[Path, typer.Option(help="The rig file.")],
    job: Annotated[Path | None, typer.Option(help="A job to start. Without one, start it from the console.")] = None,
    exit_when_done: Annotated[
        bool,
        typer.Option("--exit-when-done", help="Leave after the result, with 0 if it is accepted and 1 if not."),
    ] = False,
    capture: Annotated[Path | None, typer.Option(help="Record the bytes on every wire in this file.")] = None,
) -> None:
    """Run the service: the instruments, the sequence, the console and MQTT."""
    from gmdaq import logs
    from gmdaq.service.run import run_service

    logs.configure()
    work = run_service(rig, job, exit_when_done=exit_when_done, terminal=sys.stderr.isatty(), capture=capture)
    if sys.platform == "win32":  # aiomqtt needs the selector loop
        asyncio.set_event_loop_policy(asyncio.WindowsSelectorEventLoopPolicy())
    result = asyncio.run(until_signalled(work))
    if result is None:
        raise typer.Exit(1 if exit_when_done else 0)
    print(result.model_dump_json())
    raise typer.Exit(0 if result.accepted else 1)


async def until_signalled(work: Coroutine[Any, Any, T]) -> T | None:
    """A signal cancels the work, once: a second Ctrl-C must not cut short the closing of the valves."""
    task, loop = asyncio.create_task(work), asyncio.get_running_loop()

    def end() -> None:
        if not task.cancelling():
            task.cancel()

    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"):
        if hasattr(signal, name) and not (name == "SIGHUP" and signal.getsignal(signal.SIGHUP) is signal.SIG_IGN):
            signal.signal(getattr(signal, name), lambda *_: loop.call_soon_threadsafe(end))
    await asyncio.wait([task])
    return None if task.cancelled() else task.result()
