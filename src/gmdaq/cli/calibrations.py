"""`gmdaq calibrations`: what a rig or a core holds."""

import json
from typing import Annotated

from typer import Option

from gmdaq.cli.options import Records


def command(
    source: Records,
    as_json: Annotated[bool, Option("--json", help="Print one object a line.")] = False,
) -> None:
    """List the calibrations of a rig or of a whole fleet, oldest first."""
    from gmdaq.reports.listing import entry, table
    from gmdaq.reports.source import open_source

    with open_source(source) as records:
        entries = [entry(listed) for listed in records.calibrations()]
    for line in map(json.dumps, entries) if as_json else table(entries):
        print(line)
