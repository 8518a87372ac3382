"""The crew's view at the service's own terminal, on standard error."""

import asyncio
import sys
from contextlib import suppress

from rich.console import Console
from rich.live import Live
from rich.segment import Segments

from gmdaq.console.keyboard import TypedLine, keys_to
from gmdaq.console.pace import real_beat
from gmdaq.console.screen import screen
from gmdaq.errors import Refused
from gmdaq.view import Controls, State

_PERIOD_S = 0.25


async def show(controls: Controls) -> None:
    """Runs until it is cancelled. Prompts are answered from the keyboard, if there is one."""
    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    line = TypedLine(controls)
    live = Live(console=console, auto_refresh=False, redirect_stdout=sys.stdout.isatty())

    def draw(state: State, typed: str | None, complaint: str) -> None:
        # Laid out once, here: each log line redraws the view, and does so on the loop that polls.
        with suppress(OSError):  # a terminal that has gone does not end a calibration
            view = screen(state, typed, complaint, console.height)
            live.update(Segments(list(console.render(view))), refresh=True)

    with live, real_beat(_PERIOD_S) as beat, keys_to(line.press) as has_keyboard:
        stopping = asyncio.create_task(_stop_when_asked(controls, line))
        try:
            while await beat.wait():
                beat.clear()
                state = controls.state()
                await asyncio.to_thread(draw, state, line.text if has_keyboard else None, line.complaint)
                line.now_showing(state.prompt)
        finally:
            stopping.cancel()
            draw(controls.state(), None, "")


async def _stop_when_asked(controls: Controls, line: TypedLine) -> None:
    while await line.stop_asked.wait():
        line.stop_asked.clear()
        try:
            await controls.stop()
        except Refused as error:
            line.complaint = str(error)
