"""The table of records, which a journal and a core's store have in common."""

import hashlib
import sqlite3
from collections.abc import Iterator
from typing import Any, NamedTuple

from gmdaq.journal.database import Damaged
from gmdaq.records import RECORD_TYPES, Calibration, Record, canonical, parse_record

# Older records are checked when they are read, and by `gmdaq audit`.
CHECKED_ON_OPENING = 1000


class Row(NamedTuple):
    rig: str
    journal: str
    seq: int
    id: str
    topic: str
    calibration: str | None
    hash: str
    payload: bytes

    @classmethod
    def of(cls, fields: dict[str, Any], topic: str, payload: bytes) -> "Row":
        calibration = fields["id"] if topic == Calibration.topic else fields.get("calibration")
        rig, journal, seq, record_id = (fields[key] for key in ("rig", "journal", "seq", "id"))
        return cls(rig, journal, seq, record_id, topic, calibration, fields["hash"], payload)

    @classmethod
    def sealed(cls, fields: dict[str, Any], topic: str) -> "Row":
        """With its hash. It is written out only once, with its new id keeping the hash's place."""
        head, _, tail = canonical(fields | {"hash": fields["id"]}).partition(_hash_field(fields["id"]))
        digest = hashlib.sha256(head + tail).hexdigest()
        return cls.of(fields | {"hash": digest}, topic, head + _hash_field(digest) + tail)

    def intact(self) -> bool:
        """Whether a payload that this program wrote still has its hash. Far quicker than parsing it."""
        unsealed = self.payload.replace(_hash_field(self.hash), b"")
        return unsealed != self.payload and hashlib.sha256(unsealed).hexdigest() == self.hash

    def follows(self, before: "Row") -> bool:
        return self.seq == before.seq + 1 and f'"previous":"{before.hash}"'.encode() in self.payload


def _hash_field(digest: str) -> bytes:
    return f'"hash":"{digest}",'.encode()


def insert(db: sqlite3.Connection, row: Row) -> None:
    db.execute("INSERT INTO records VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)


def each(db: sqlite3.Connection, clause: str, *values: object, table: str = "records") -> Iterator[Row]:
    # The cast is for a payload that was edited by hand, and so became text.
    columns = "rig, journal, seq, id, topic, calibration, hash, COALESCE(CAST(payload AS BLOB), x'')"
    return map(Row._make, db.execute(f"SELECT {columns} FROM {table} {clause}", values))


def select(db: sqlite3.Connection, clause: str, *values: object, table: str = "records") -> list[Row]:
    return list(each(db, clause, *values, table=table))


def checked(rows: list[Row]) -> list[Row]:
    for row in rows:
        if not row.intact():
            raise Damaged(f"record {row.seq} does not match its hash")
    return rows


def check_latest(db: sqlite3.Connection) -> list[Row]:
    return checked(select(db, "ORDER BY rowid DESC LIMIT ?", CHECKED_ON_OPENING)[::-1])


def of_calibration(db: sqlite3.Connection, rig: str, journal: str, calibration: str) -> list[Row]:
    """One calibration's rows in order, with the earlier verifications that it lists."""
    mine = "AND +rig = ? AND +journal = ?"  # the + keeps SQLite from walking the whole journal's index
    rows = select(db, f"WHERE calibration = ? {mine}", calibration, rig, journal)
    for row in [row for row in rows if row.topic == Calibration.topic]:
        for opening in parsed([row]):
            for earlier in getattr(opening, "verifications", ()):
                rows += select(db, f"WHERE id = ? {mine}", earlier, rig, journal)
    return sorted(set(rows), key=lambda row: row.seq)


def parsed(rows: list[Row]) -> list[Record]:
    """Leaves out the kinds of record that only a later release knows."""
    known = {kind.topic for kind in RECORD_TYPES.values()}
    records = []
    for row in checked(rows):
        try:
            if row.topic in known:
                records.append(parse_record(row.payload))
        except ValueError:
            raise Damaged(f"record {row.seq} cannot be read") from None
    return records
