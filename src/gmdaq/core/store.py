"""The core's file. Every call blocks, and may raise sqlite3.Error.

`records` holds unbroken chains only. A record that comes ahead of its turn is kept in `waiting`.
"""

import json
import sqlite3
import uuid
from collections.abc import Iterable
from pathlib import Path

import structlog

from gmdaq.errors import BadInput, Problem
from gmdaq.journal import rows
from gmdaq.journal.database import Format, explain, open_for_writing
from gmdaq.journal.rows import Row
from gmdaq.records import Record, Result

log = structlog.get_logger(__name__)

STORE = Format(
    name="core's store",
    file_name="core.sqlite3",
    application_id=0x676D6372,
    version=1,
    tables="""
    CREATE TABLE identity (id TEXT NOT NULL);
    CREATE TABLE heads (rig TEXT NOT NULL, journal TEXT NOT NULL, seq INTEGER NOT NULL);
    CREATE UNIQUE INDEX heads_once ON heads (rig, journal);
    CREATE TABLE waiting AS SELECT * FROM records;
    CREATE UNIQUE INDEX waiting_once ON waiting (rig, journal, seq, hash);
    CREATE TABLE owed (rig TEXT NOT NULL, journal TEXT NOT NULL, seq INTEGER NOT NULL);
    """,
    holding=("records", "waiting"),
)
_PLACE = "WHERE rig = ? AND journal = ? AND seq = ?"


class Store:
    def __init__(self, data_dir: Path) -> None:
        self.path = data_dir / STORE.file_name
        self._db = open_for_writing(data_dir, STORE, rows.check_latest)
        try:
            self._lock = _lock(data_dir)
            first = "INSERT INTO identity SELECT ? WHERE NOT EXISTS (SELECT * FROM identity)"
            self._db.execute(first, (uuid.uuid4().hex,))
            self.id: str = self._db.execute("SELECT id FROM identity").fetchone()[0]
        except sqlite3.Error as error:
            self._db.close()
            raise BadInput(explain(error, self.path, STORE)) from None

    def add(self, arrivals: Iterable[Row]) -> None:
        """All in one transaction, and on disk when it returns."""
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            repeats, early = [], []
            for row in arrivals:
                stored = self.stored(row.rig, row.journal)
                if row.seq > stored + 1:
                    self._db.execute("INSERT OR IGNORE INTO waiting VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)
                    early.append(row)
                elif row.seq > stored:
                    self._extend(row)
                elif rows.select(self._db, _PLACE, *row[:3]) == [row]:
                    repeats.append(row)
                else:
                    _refuse(row, "another record is stored in its place")
        for event, found in (("repeats were dropped", repeats), ("records wait behind a gap", early)):
            for rig in {row.rig for row in found}:
                seqs = [row.seq for row in found if row.rig == rig]
                log.info(event, rig=rig, count=len(seqs), first_seq=min(seqs), last_seq=max(seqs))

    def _extend(self, first: Row) -> None:
        """Adds this record to its chain, and those that waited for it."""
        candidates = [first]
        while candidates:
            place = (first.rig, first.journal, candidates[0].seq)
            last = rows.select(self._db, _PLACE, first.rig, first.journal, candidates[0].seq - 1)
            row = next((row for row in candidates if not last or _follows(row, last[0])), None)
            for other in candidates:
                if other is not row:
                    _refuse(other, "it does not continue the stored chain")
            self._db.execute(f"DELETE FROM waiting {_PLACE}", place)
            if row is None:
                return
            rows.insert(self._db, row)
            self._db.execute("REPLACE INTO heads VALUES (?, ?, ?)", place)
            if row.topic == Result.topic:
                self._db.execute("INSERT INTO owed VALUES (?, ?, ?)", place)
            candidates = rows.select(self._db, _PLACE, row.rig, row.journal, row.seq + 1, table="waiting")

    def stored(self, rig: str, journal: str) -> int:
        head = self._db.execute("SELECT seq FROM heads WHERE rig = ? AND journal = ?", (rig, journal))
        return int((head.fetchone() or [0])[0])

    def latest_journals(self) -> dict[str, str]:
        """By rig, the journal that grew last."""
        return dict(self._db.execute("SELECT rig, journal FROM heads ORDER BY rowid"))

    def owed(self) -> list[Row]:
        """The result records whose recomputed result the broker has not taken yet."""
        places = self._db.execute("SELECT * FROM owed ORDER BY rowid").fetchall()
        return [row for place in places for row in rows.select(self._db, _PLACE, *place)]

    def settle(self, result: Row) -> None:
        self._db.execute(f"DELETE FROM owed {_PLACE}", result[:3])

    def leading_to(self, result: Row) -> list[Record]:
        found = rows.of_calibration(self._db, result.rig, result.journal, result.calibration or "")
        return rows.parsed([row for row in found if row.seq <= result.seq])

    def close(self) -> None:
        self._db.close()
        self._lock.close()


def _follows(row: Row, last: Row) -> bool:
    fields, before = json.loads(row.payload), json.loads(last.payload)
    return bool(fields["previous"] == last.hash and fields["simulated"] == before["simulated"])


def _refuse(row: Row, why: str) -> None:
    log.error("refused a record", why=why, rig=row.rig, journal=row.journal, seq=row.seq, hash=row.hash)


def _lock(data_dir: Path) -> sqlite3.Connection:
    """SQLite's lock, because it works on every system and ends with the process."""
    lock = sqlite3.connect(data_dir / "core.lock", timeout=0.2, isolation_level=None, check_same_thread=False)
    try:
        lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    except sqlite3.OperationalError:
        lock.close()
        raise BadInput(Problem("another core is using this directory.", str(data_dir))) from None
    return lock
