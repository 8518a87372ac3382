"""A line for each calibration."""

from collections.abc import Sequence
from typing import Any

from rich.cells import cell_len

from gmdaq.reports.source import Listed
from gmdaq.settings.text import printable

_HEADS = ("id", "begun (UTC)", "rig", "job", "customer", "procedure", "result")


def entry(listed: Listed) -> dict[str, Any]:
    calibration, result = listed
    return {
        "calibration": calibration.id,
        "rig": calibration.rig,
        "time": calibration.time,
        "simulated": calibration.simulated,
        "number": str(calibration.job.get("number", "")),
        "customer": str(calibration.job.get("customer", "")),
        "procedure": calibration.procedure,
        "accepted": result and result.accepted,
        "base_volume_ml": result and result.base_volume_ml,
        "figures": result.figures if result else {},
        "hash": result and result.hash,
    }


def table(entries: Sequence[dict[str, Any]]) -> list[str]:
    if not entries:
        return ["No calibrations."]
    lines = [list(_HEADS), *([printable(cell, 60) for cell in _cells(each)] for each in entries)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    return [
        "  ".join(cell + " " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)).rstrip()
        for line in lines
    ]


def _cells(each: dict[str, Any]) -> list[str]:
    outcome = {None: "unfinished", False: "not accepted", True: "accepted"}[each["accepted"]]
    if each["base_volume_ml"] is not None:
        outcome += f", {each['base_volume_ml']:.3f} mL"
    elif "meter_factor" in each["figures"]:
        outcome += f", factor {each['figures']['meter_factor']:.5f}"
    named = [each[key] for key in ("rig", "number", "customer", "procedure")]
    begun = each["time"][:16].replace("T", " ")
    return [each["calibration"][:8], begun, *named, outcome + (", SIMULATED" if each["simulated"] else "")]
