"""Earlier calibrations, read from the journal."""

import asyncio
from collections.abc import Sequence
from typing import Any

from aiohttp import web

from gmdaq.console.replies import json_bytes
from gmdaq.records import Calibration, Record, Result
from gmdaq.view import Controls


def archive_routes(controls: Controls) -> web.RouteTableDef:
    routes = web.RouteTableDef()
    # The journal has one worker. However many people browse, a pass waits behind one read at most.
    reading = asyncio.Lock()

    async def records_of(request: web.Request) -> Sequence[Record]:
        async with reading:
            records = await controls.records(request.match_info["id"])
        if not records:
            raise web.HTTPNotFound(text="The journal has no such calibration.")
        return records

    @routes.get("/api/calibrations")
    async def calibrations(_: web.Request) -> web.Response:
        async with reading:
            records = await controls.calibrations()
        results = {record.calibration: record for record in records if isinstance(record, Result)}
        opened = [record for record in reversed(records) if isinstance(record, Calibration)]
        return web.json_response({"calibrations": [_summary(c, results.get(c.id)) for c in opened]})

    @routes.get("/api/calibrations/{id}")
    async def calibration(request: web.Request) -> web.Response:
        parts = []
        for record in await records_of(request):
            parts.append(record.model_dump_json().encode())
            await asyncio.sleep(0)
        return json_bytes(b'{"records":[%b]}' % b",".join(parts))

    return routes


def _summary(calibration: Calibration, result: Result | None) -> dict[str, Any]:
    return {
        "id": calibration.id,
        "time": calibration.time,
        "simulated": calibration.simulated,
        "procedure": calibration.procedure,
        "number": calibration.job.get("number"),
        "customer": calibration.job.get("customer", ""),
        "units": calibration.job.get("units", "SI"),
        "accepted": result and result.accepted,
        "base_volume_ml": result and result.base_volume_ml,
    }
