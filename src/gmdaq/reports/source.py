"""Records from a rig's journal, a core's store or JSON Lines. It only reads, so a service may be running."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, TypeVar

from gmdaq.core.intake import sealed
from gmdaq.core.store import STORE
from gmdaq.errors import BadInput, Problem
from gmdaq.journal import rows
from gmdaq.journal.database import RECORDS_TABLE, Format, explain, read_only
from gmdaq.journal.file import JOURNAL
from gmdaq.journal.rows import Row
from gmdaq.records import Calibration, Record, Result, Verification
from gmdaq.settings.text import printable

R = TypeVar("R", bound=Record)

_SHORTEST_ID = 6  # fewer characters could be a job's number


class Listed(NamedTuple):
    calibration: Calibration
    result: Result | None  # None while it is unfinished


def locate(path: Path) -> tuple[Path, Format | None]:
    """The file that a rig file, a data directory or a file's own name stands for. JSON Lines have no format."""
    if path.suffix == ".toml" and not path.is_dir():
        from gmdaq.settings.rig import load_rig

        path = load_rig(path).data_dir
        if not path.is_dir():
            raise BadInput(Problem("does not exist: this rig has no records yet.", str(path)))
    try:
        if path.is_dir():
            found = [path / form.file_name for form in (JOURNAL, STORE) if (path / form.file_name).exists()]
            if not found:
                raise BadInput(Problem(f"holds neither {JOURNAL.file_name} nor {STORE.file_name}.", str(path)))
            path = found[0]
        # Closing a file drops every POSIX lock that this process has on it, SQLite's too. So a file that
        # the service in this process may be writing is known by its name, and is never opened here.
        for form in (JOURNAL, STORE):
            if path.name == form.file_name and path.stat():
                return path, form
        with path.open("rb") as file:
            head = file.read(72)
    except OSError as error:
        raise BadInput(Problem(f"cannot be read: {error.strerror}.", str(path))) from None
    if head.startswith(b"SQLite format 3") or path.suffix == ".sqlite3":
        return path, STORE if int.from_bytes(head[68:]) == STORE.application_id else JOURNAL
    if path.suffix == ".jsonl" or head.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"{"):
        return path, None
    raise BadInput(Problem("is not a journal, a core's store or JSON Lines of records.", str(path)))


def lines(path: Path) -> Iterator[tuple[int, bytes]]:
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            if text := line.removeprefix(b"\xef\xbb\xbf").rstrip(b"\r\n"):
                yield number, text


@contextmanager
def open_source(path: Path) -> Iterator["Source"]:
    """The records as they stand at this moment. Raises BadInput, also for damage that is met later."""
    path, form = locate(path)
    try:
        with closing(read_only(path, form) if form else _loaded(path)) as db:
            db.execute("BEGIN")
            yield Source(db, path)
    except (sqlite3.Error, UnicodeDecodeError) as error:
        raise BadInput(explain(error, path, form) if form else Problem(f"{error}.", str(path))) from None


def _loaded(path: Path) -> sqlite3.Connection:
    found: dict[tuple[str, str, int], Row] = {}
    for number, line in lines(path):
        try:
            row = sealed(line)
            if found.setdefault(row[:3], row) != row:
                raise ValueError(f"is a second record {row.seq}")
        except ValueError as error:
            raise BadInput(Problem(f"{error}. Run `gmdaq audit` on the file.", str(path), f"line {number}")) from None
    db = sqlite3.connect(":memory:", isolation_level=None)
    db.executescript(RECORDS_TABLE)
    for place in sorted(found):
        rows.insert(db, found[place])
    return db


class Source:
    """Every record that it gives has been checked against its hash."""

    def __init__(self, db: sqlite3.Connection, path: Path) -> None:
        self._db, self.path = db, path

    def find(self, kind: type[R], rig: str | None = None) -> list[R]:
        """Oldest first. Simulated and real records may both be among them."""
        found = rows.select(self._db, "WHERE topic = ? AND +rig = COALESCE(?, rig) ORDER BY rowid", kind.topic, rig)
        # Within a journal the chain gives the order, because a rig's clock can step back.
        latest: dict[str, str] = {}
        timed = []
        for record in rows.parsed(found):
            latest[record.journal] = max(record.time, latest.get(record.journal, ""))
            timed.append((latest[record.journal], record))
        return [record for _, record in sorted(timed, key=lambda pair: pair[0]) if isinstance(record, kind)]

    def calibrations(self) -> list[Listed]:
        results = {(r.rig, r.journal, r.calibration): r for r in self.find(Result)}
        return [Listed(c, results.get((c.rig, c.journal, c.id))) for c in self.find(Calibration)]

    def history(self) -> list[Record]:
        """What the control charts are made of."""
        return [*self.find(Calibration), *self.find(Result), *self.find(Verification)]

    def choose(self, which: str | None = None) -> Calibration:
        """By the start of its id, or by its job's number; of several on one rig, the latest."""
        found = self.find(Calibration)
        if not found:
            raise BadInput(Problem("holds no calibration.", str(self.path)))
        if which is None:
            return found[-1]
        by_id = [c for c in found if len(which) >= _SHORTEST_ID and c.id.startswith(which)]
        fitting = [c for c in found if str(c.job.get("number")) == which] or by_id
        if fitting and len({c.rig for c in fitting}) == 1 and len(by_id) <= 1:
            return fitting[-1]
        text = "has several calibrations that fit" if fitting else "has no calibration with the id or job number"
        advice = "Give an id from `gmdaq calibrations`."
        raise BadInput(Problem(f'{text} "{printable(which)}". {advice}', str(self.path)))

    def records(self, which: str | None = None) -> list[Record]:
        """One calibration's records in order, with the earlier verifications that it lists."""
        opening = self.choose(which)
        found = rows.parsed(self.stretch(opening))
        return [
            record
            for record in found
            if record.id in (opening.id, *opening.verifications) or getattr(record, "calibration", None) == opening.id
        ]

    def stretch(self, opening: Calibration) -> list[Row]:
        """The unbroken chain from a calibration's first record to its last, after its earlier verifications."""
        own = rows.of_calibration(self._db, opening.rig, opening.journal, opening.id)
        clause = "WHERE rig = ? AND journal = ? AND seq BETWEEN ? AND ? ORDER BY seq"
        chain = rows.select(self._db, clause, opening.rig, opening.journal, opening.seq, own[-1].seq)
        for before, row in pairwise(chain):
            if not row.follows(before):
                text = f"the chain breaks after record {before.seq}. Run `gmdaq audit` on it."
                raise BadInput(Problem(text, str(self.path)))
        return rows.checked([row for row in own if row.seq < opening.seq] + chain)
