"""Questions to the crew. One is open at a time: the page, the terminal and a script answer the same one."""

import asyncio
import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from pydantic import BaseModel

from gmdaq import units
from gmdaq.errors import BadInput, Refused

T = TypeVar("T")


class Prompt(BaseModel, frozen=True):
    id: str
    kind: Literal["confirm", "load_scale", "choose", "enter"]
    text: str
    action: str  # names the step for programs, such as "vent" or "valve"
    detail: dict[str, str | float | bool] = {}  # the step's particulars, for programs
    items: list[str] = []  # a checklist to go through before confirming
    can_refuse: bool = False
    scale: str | None = None
    load: list[str] | None = None
    options: list[str] | None = None
    quantity: str | None = None
    units: list[str] | None = None


@dataclass
class _Asked:
    prompt: Prompt
    check: Callable[[object], Any]
    answer: asyncio.Future[Any]


class Crew:
    def __init__(self) -> None:
        self._waiting: list[_Asked] = []

    @property
    def prompt(self) -> Prompt | None:
        return next((asked.prompt for asked in self._waiting if not asked.answer.done()), None)

    def answer(self, prompt_id: str, answer: object) -> None:
        """Raises Refused for an old id, and BadInput for an unfit answer, which leaves the prompt open."""
        for asked in self._waiting:
            if asked.prompt.id == prompt_id and not asked.answer.done():
                try:
                    asked.answer.set_result(asked.check(answer))
                except ValueError as error:
                    raise BadInput(str(error)) from None
                return
        raise Refused("That prompt is no longer open.")

    async def tell(self, action: str, text: str, *, urgent: bool = False, **detail: str | float | bool) -> None:
        """Have the crew do something. An urgent step goes ahead of the prompts that are waiting."""
        await self._ask(_only_true, urgent, kind="confirm", action=action, text=text, detail=detail)

    async def confirm(self, action: str, text: str, items: Sequence[str] = (), **detail: str) -> bool:
        """True means that all is well."""

        def check(answer: object) -> bool:
            if not isinstance(answer, bool):
                raise ValueError("Answer true or false.")
            return answer

        return await self._ask(
            check,
            False,
            kind="confirm",
            action=action,
            text=text,
            items=list(items),
            detail=detail,
            can_refuse=True,
        )

    async def load_scale(self, scale: str, load: Sequence[str], text: str) -> None:
        await self._ask(
            _only_true, False, kind="load_scale", action="load_scale", text=text, scale=scale, load=list(load)
        )

    async def choose(self, action: str, text: str, options: Sequence[str]) -> str:
        """The first option is the one that carries on."""

        def check(answer: object) -> str:
            if not isinstance(answer, str) or answer not in options:
                raise ValueError(f"Choose one of: {'; '.join(options)}.")
            return answer

        return await self._ask(check, False, kind="choose", action=action, text=text, options=list(options))

    async def enter(self, quantity: str, text: str, kind: units.Kind, plausible: tuple[float, float]) -> float:
        """A typed reading. One outside the plausible range is asked for again."""

        def check(answer: object) -> float:
            return typed_reading(answer, kind, plausible)

        return await self._ask(
            check, False, kind="enter", action="enter", text=text, quantity=quantity, units=kind.units
        )

    async def _ask(self, check: Callable[[object], T], urgent: bool, **fields: Any) -> T:
        # A random id, so that a page left open across a restart cannot answer another question.
        answer: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        asked = _Asked(Prompt(id=secrets.token_hex(6), **fields), check, answer)
        self._waiting.insert(0 if urgent else len(self._waiting), asked)
        try:
            return await answer
        finally:
            self._waiting.remove(asked)


def typed_reading(answer: object, kind: units.Kind, plausible: tuple[float, float]) -> float:
    value = units.parse(answer, kind)
    low, high = plausible
    if not low <= value <= high:
        raise ValueError(
            f'"{answer}" is not plausible here: expected {low:g} to {high:g} {kind.units[0]}. '
            "Check the figure and its unit."
        )
    return value


def _only_true(answer: object) -> bool:
    if answer is not True:
        raise ValueError("Answer true when it is done.")
    return True
