"""The runs of a procedure that records `Run`s: the sheet of the one in hand, and its timed waits."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import asynccontextmanager

from gmdaq.metrology.methods import Column
from gmdaq.procedures.bench import Bench, Draft
from gmdaq.procedures.interruptions import Void
from gmdaq.procedures.phases import Phase
from gmdaq.procedures.steps.preparation import next_pass
from gmdaq.procedures.steps.readings import is_manual, read
from gmdaq.records import Reason, Run, Weighing
from gmdaq.settings.job import BaseJob

Faults = Callable[[Mapping[str, float]], list[Reason]]


class Sheet:
    """The run in hand. The method's own checks see each reading, so a bad run is voided at once."""

    def __init__(self, bench: Bench[BaseJob], draft: Draft[Run], faults: Faults = lambda values: []) -> None:
        self.bench = bench
        self.draft = draft
        self.readings = draft.record.readings
        self._faults = faults

    def write(self, field: str, value: float, *, typed: bool = False) -> None:
        self.readings[field] = round(value, 9)
        if typed and field not in self.draft.record.typed:
            self.draft.record.typed.append(field)
        refuse(self._faults(self.readings))

    def write_weighing(self, weighing: Weighing) -> None:
        """A repeated weighing takes the place of the one before."""
        weighings = self.draft.record.weighings
        weighings[:] = [*(other for other in weighings if other.name != weighing.name), weighing]
        self.write(weighing.name, weighing.mass_g)

    async def read(self, column: Column, sensor: str) -> None:
        value = await read(self.bench, sensor, column.plausible)
        typed = is_manual(self.bench, sensor)
        # A float register's last digits mean nothing, and only make the datasheet hard to read.
        self.write(column.field, plausible(column, value if typed else round(value, 3)), typed=typed)

    async def enter(self, column: Column, quantity: str, text: str) -> None:
        """A reading that only a person can take."""
        assert column.kind is not None
        value = await self.bench.crew.enter(quantity, text, column.kind, column.plausible)
        self.write(column.field, value, typed=True)


def refuse(faults: list[Reason]) -> None:
    """Someone is at the bench, and must put it right before the run is repeated."""
    if faults:
        raise Void(faults[0].code, faults[0].text, ask=True)


def plausible(column: Column, value: float) -> float:
    low, high = column.plausible
    if not low <= value <= high:
        unit = column.kind.units[0] if column.kind else ""
        text = f"The {column.header} reads {value:.6g} {unit}, and must be from {low:g} to {high:g} {unit}."
        raise Void("reading_implausible", f"{text} Check the sensor.", ask=True)
    return value


def owed_runs(bench: Bench[BaseJob]) -> Iterator[int]:
    """The next run's number, until the runs are accepted or `max_runs` are done."""
    while owed := next_pass(bench, ("out",)):
        yield owed[0]


@asynccontextmanager
async def new_run(bench: Bench[BaseJob], run: int, faults: Faults = lambda values: []) -> AsyncIterator[Sheet]:
    """It is recorded as complete if the block ends, and as void if anything cuts it short."""
    record = Run(calibration=bench.calibration, run=run, status="void")
    async with bench.phase(Phase.MEASURE), bench.attempt(record) as draft:
        yield Sheet(bench, draft, faults)


def show(bench: Bench[BaseJob], notice: str | None, seconds_left: float | None = None) -> None:
    if bench.progress:
        bench.progress = bench.progress.model_copy(update={"notice": notice, "seconds_left": seconds_left})


async def wait(bench: Bench[BaseJob], seconds: float, notice: str) -> None:
    """The crew sees the notice, and the time running down."""
    end_s = bench.time() + seconds
    try:
        while (left_s := end_s - bench.time()) > 1e-3:
            show(bench, notice, left_s)
            await asyncio.sleep(min(left_s, 1))
    finally:
        show(bench, None)
