"""The routes by which the operator works the rig."""

from typing import Any

from aiohttp import web
from pydantic import BaseModel

from gmdaq.console.replies import done, read_body
from gmdaq.view import Controls


class _Answer(BaseModel):
    answer: Any


def action_routes(controls: Controls) -> web.RouteTableDef:
    routes = web.RouteTableDef()

    @routes.post("/api/prompts/{id}")
    async def answer(request: web.Request) -> web.Response:
        controls.answer(request.match_info["id"], (await read_body(request, _Answer)).answer)
        return done()

    @routes.post("/api/stop")
    async def stop(_: web.Request) -> web.Response:
        await controls.stop()
        return done()

    return routes
