"""The scripted operator's way to a service: its HTTP API, found through the files in the data directory."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import aiohttp

from gmdaq_simulators.bench import Prompt

_AWAY = (OSError, ValueError, TimeoutError, aiohttp.ClientError)


class Console:
    """The service may be absent, and may come back at another address."""

    def __init__(self, data_dir: Path, on_result: Callable[[dict[str, Any]], None] = lambda result: None) -> None:
        self._data_dir = data_dir
        self._on_result = on_result
        self._result_id = None
        self._access: tuple[str, dict[str, str]] | None = None

    async def __aenter__(self) -> Self:
        self._session = aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(total=30), raise_for_status=True)
        return self

    async def __aexit__(self, *error: object) -> None:
        await self._session.close()

    def _request(self, method: str, route: str, body: object = None) -> Any:
        if self._access is None:
            url, token = ((self._data_dir / name).read_text().strip() for name in ("console-url", "operator-token"))
            self._access = url, {"Authorization": f"Bearer {token}"}
        url, headers = self._access
        return self._session.request(method, f"{url}/api/{route}", headers=headers, json=body)

    async def look(self) -> Prompt | None:
        try:
            async with self._request("GET", "state") as response:
                state = await response.json()
        except _AWAY:
            self._access = None
            return None
        if (result := state["result"]) and result["id"] != self._result_id:
            self._result_id = result["id"]
            self._on_result(result)
        prompt: Prompt | None = state["prompt"]
        return prompt

    async def answer(self, prompt: Prompt, answer: object) -> None:
        """An answer that is lost or refused leaves the prompt open, and the operator tries again."""
        with suppress(*_AWAY):
            async with self._request("POST", f"prompts/{prompt['id']}", {"answer": answer}):
                pass
