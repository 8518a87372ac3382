"""A scale of any dialect, as gmdaq.instruments.Scale."""

from gmdaq.instruments import InstrumentError, Weight
from gmdaq.settings.rig import Scale
from gmdaq_drivers.capture import Capture
from gmdaq_drivers.conversation import Conversation
from gmdaq_drivers.dialect import Command, Frame, Says
from gmdaq_drivers.link import Line, Link, SerialLink
from gmdaq_drivers.scales import as_weight, load


class ScaleDriver:
    def __init__(
        self, name: str, settings: Scale, link: Link | None = None, capture: Capture | None = None
    ) -> None:
        """Raises BadInput for an unknown driver, and ValueError for a malformed line."""
        self._dialect = load(settings.driver)
        line = settings.line or self._dialect.line
        self._who = f'Scale "{name}"'
        link = link or SerialLink(settings.port, line)
        self._talk = Conversation(self._who, name, self._dialect, link, Line.parse(line), capture)
        self._talk.pause_s = getattr(settings, "pause_s", 0.0)
        self._knows: dict[Command, bool] = {}

    @property
    def restarts(self) -> int:
        return self._talk.restarts

    async def open(self) -> None:
        await self._talk.open()

    def close(self) -> None:
        self._talk.close()

    async def read(self) -> Weight:
        reply = await self._talk.ask(self._dialect.read)
        if reply is None:
            raise self._talk.silence()
        return as_weight(*reply)

    async def tare(self) -> bool:
        return await self._order(self._dialect.tare)

    async def zero(self) -> bool:
        return await self._order(self._dialect.zero)

    async def tare_g(self) -> float | None:
        frame = await self._query(self._dialect.read_tare)
        return frame.mass_g if frame else None

    async def serial_number(self) -> str | None:
        frame = await self._query(self._dialect.read_serial)
        return (frame.text or None) if frame else None

    async def _order(self, command: Command | None) -> bool:
        if command is None:
            return False
        reply = await self._talk.ask(command)
        if reply is None and command.answer:
            raise self._talk.silence()
        return reply is None or reply.frame.says not in (Says.REFUSED, Says.UNKNOWN)

    async def _query(self, command: Command | None) -> Frame | None:
        """Twice at most, so that one spoilt exchange does not pass for a scale that cannot tell."""
        if command is None or self._knows.get(command) is False:
            return None
        for _ in range(2):
            reply = await self._talk.ask(command)
            if reply and reply.frame.says is command.answer:
                self._knows[command] = True
                return reply.frame
        if reply and reply.frame.says is Says.REFUSED:
            return None  # not just now
        if self._knows.get(command):
            asked = command.request.decode("latin-1").strip()
            raise InstrumentError(f"{self._who} no longer answers {asked!r}. Check its power and its cable.")
        await self.read()  # raises if it is the whole scale that is silent
        self._knows[command] = False
        return None
