"""Follows each journal's chain, and has every record's figures worked out again."""

import re
import sqlite3
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from gmdaq.core.intake import sealed
from gmdaq.journal import rows
from gmdaq.journal.database import Format, check_pages, explain, read_only
from gmdaq.journal.file import NO_PREVIOUS
from gmdaq.journal.rows import Row
from gmdaq.records import RECORD_TYPES, Calibration, Record, Result, Verification, parse_record
from gmdaq.reports.audit_figures import Recount
from gmdaq.reports.export import missing
from gmdaq.reports.source import lines, locate

_KNOWN = {kind.topic for kind in RECORD_TYPES.values()}


@dataclass
class _Chain:
    first: Row
    last: Row | None = None
    simulated: bool | None = None
    calibrations: dict[str, list[Record]] = field(default_factory=dict)
    verifications: dict[str, Verification] = field(default_factory=dict)
    # Those at the head of an export, which stand apart from the chain; and the gaps between them.
    lead_in: list[str] | None = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    broken_at: int = 0


class Audit:
    def __init__(self, source: Path) -> None:
        self.findings: list[str] = []
        self.notes: list[str] = []
        self.counts: Counter[str] = Counter()
        self._chains: dict[tuple[str, str], _Chain] = {}
        self._seen: dict[str, tuple[str, str | None]] = {}  # by hash, the record's name and its calibration
        self._damaged: set[int] = set()
        self._respelt: list[str] = []
        path, self._form = locate(source)
        try:
            for place, payload, filed in _entries(path, self._form):
                self._read(place, payload, filed)
        except (sqlite3.Error, UnicodeDecodeError) as error:
            assert self._form
            self.findings.append(str(explain(error, path, self._form)))
        # A whole file that another program wrote out again is no sign of tampering.
        if len(self._respelt) < self.counts["records"]:
            self.findings += [f"{name} was rewritten, though its values are the same." for name in self._respelt]
        if not self._chains:
            self.findings.append(f"{path} holds no record.")
        for chain in self._chains.values():
            self.findings += chain.gaps
            self.notes.append(_extent(chain))

    def look_for(self, certificate_hash: str) -> str | None:
        """The calibration of the record whose hash begins so."""
        for full, (name, calibration) in self._seen.items():
            if full.startswith(certificate_hash):
                self.notes.append(f"The given hash is that of {name}.")
                later = [r for c in self._chains.values() for r in c.calibrations.get(calibration or "", [])[-1:]]
                self.notes += [f"That calibration goes on to record {r.seq}." for r in later if r.hash != full]
                return calibration
        ends = "; ".join(_name(chain.last) for chain in self._chains.values() if chain.last) or "nothing"
        self.findings.append(
            f"No record has the hash {certificate_hash}: the records were cut short or rewritten, "
            f"or they are not those of that certificate. They end with {ends}."
        )
        return None

    def _read(self, place: str, payload: bytes, filed: Row | None) -> None:
        try:
            row = sealed(payload)
        except ValueError as error:
            seq = filed.seq if filed else int((re.findall(rb'"seq": ?(\d{1,15})', payload) or [0])[-1])
            self._damaged.add(seq)
            name = _name(filed) if filed else f"record {seq}, on {place}," if seq else place
            self.findings.append(f"{name} was changed: it {error}.")
            return
        name = _name(row)
        if row.hash in self._seen:  # as in what a subscriber saved
            return
        self._seen[row.hash] = name, row.calibration
        self.counts["records"] += 1
        if row.payload != payload:
            self._respelt.append(name)
        if filed and filed[:-1] != row[:-1]:
            self.findings.append(f"{name} is filed as another record, so a report could miss it.")
        chain = self._chains.setdefault(row[:2], _Chain(row))
        try:
            record = parse_record(payload) if row.topic in _KNOWN else None
        except ValueError:
            record, chain.broken_at = None, row.seq
            self.findings.append(f"{name} cannot be read as its kind. If a newer gmdaq wrote it, audit with that.")
        self._link(chain, row, record)
        if record:
            self.findings += [f"{name}: {text}" for text in self._recount(chain, record, row.calibration)]

    def _link(self, chain: _Chain, row: Row, record: Record | None) -> None:
        last, name = chain.last, _name(row)
        expected = last.seq + 1 if last else 1
        if row.seq < expected:
            self.findings.append(f"{name} is out of order, or is a second record {row.seq}.")
            return
        if row.seq > expected:
            if row.seq - expected > len(self._damaged) or not self._damaged.issuperset(range(expected, row.seq)):
                chain.gaps.append(f"Before {name}, {missing(expected, row.seq - 1)}.")
            chain.broken_at = row.seq
        elif not (row.follows(last) if last else f'"previous":"{NO_PREVIOUS}"'.encode() in row.payload):
            self.findings.append(f"{name} does not follow {_name(last) if last else 'the start'}: one was replaced.")
        opens_export = self._form is None and chain.lead_in is not None and chain.broken_at
        if opens_export and isinstance(record, Calibration) and set(chain.lead_in or ()) <= set(record.verifications):
            chain.gaps, chain.first = [], row
            if chain.lead_in:
                self.notes.append(f"Earlier verifications stand before {name}; the chain does not cover them.")
        chain.lead_in = [*chain.lead_in, row.id] if chain.lead_in is not None and row.topic == "verification" else None
        if record:
            if chain.simulated not in (None, record.simulated):
                self.findings.append(f"{name} mixes simulated and real records in one journal.")
            chain.simulated = record.simulated
        chain.last = row

    def _recount(self, chain: _Chain, record: Record, calibration: str | None) -> Iterator[str]:
        if isinstance(record, Verification):
            chain.verifications[record.id] = record
        if isinstance(record, Calibration):
            chain.calibrations[record.id] = []
            for listed in record.verifications:
                if listed not in chain.verifications:
                    yield f"the earlier verification {listed} is missing."
                elif (earlier := chain.verifications[listed]).calibration not in chain.calibrations:
                    recount = Recount([record], chain.verifications, self.counts)
                    yield from (f"its verification, record {earlier.seq}: {text}" for text in recount.of(earlier))
        if calibration in chain.calibrations:
            records = chain.calibrations[calibration]
            records.append(record)
            # With a record lost, a different result is no further news.
            if not (isinstance(record, Result) and chain.broken_at > records[0].seq):
                yield from Recount(records, chain.verifications, self.counts).of(record)
        elif calibration and chain.lead_in is None and not chain.broken_at:
            yield f"its calibration, {calibration}, is not among the records."


def _entries(path: Path, form: Format | None) -> Iterator[tuple[str, bytes, Row | None]]:
    if form is None:
        yield from ((f"line {number}", line, None) for number, line in lines(path))
        return
    with closing(read_only(path, form)) as db:
        yield from (("", row.payload, row) for row in rows.each(db, "ORDER BY rowid"))
        check_pages(db)


def _name(row: Row) -> str:
    return f'record {row.seq} of rig "{row.rig}" ({row.topic} {row.id})'


def _extent(chain: _Chain) -> str:
    first, last = chain.first, chain.last or chain.first
    kind = "SIMULATED records" if chain.simulated else "records"
    return f'Rig "{first.rig}", journal {first.journal}: {kind} {first.seq} to {last.seq}, last hash {last.hash}.'
