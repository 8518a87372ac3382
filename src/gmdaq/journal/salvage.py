"""Reads the rows of a damaged file page by page, after sqlite.org's "Database File Format".

SQLite gives up at a lost header or a file cut short. This needs only the pages that a row lies on.
"""

import mmap
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from gmdaq.journal.database import PAGE_BYTES, log_of

_TABLE_LEAF = b"\x0d"
_LOG_HEADER_BYTES, _FRAME_HEADER_BYTES = 32, 24
_LARGEST_ROW_BYTES = 16_000_000


def payloads(path: Path) -> Iterator[bytes]:
    """Whatever may be a record, in no order. Only its hash can tell."""
    logged = _committed_pages(log_of(path))
    size = path.stat().st_size
    with path.open("rb") as file:
        main = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) if size else b""

    def page(number: int) -> bytes:
        return logged.get(number) or main[(number - 1) * PAGE_BYTES : number * PAGE_BYTES]

    for number in sorted({*range(2, size // PAGE_BYTES + 2), *logged}):
        leaf = page(number)
        for cell in range(min(_number(leaf, 3, 2), PAGE_BYTES // 2) if leaf.startswith(_TABLE_LEAF) else 0):
            with suppress(IndexError):
                row = _row(leaf, _number(leaf, 8 + 2 * cell, 2), page)
                if row.endswith(b"}"):
                    yield _last_column(row)


def _committed_pages(log: Path) -> dict[int, bytes]:
    data = log.read_bytes() if log.exists() else b""
    committed: dict[int, bytes] = {}
    pending: dict[int, bytes] = {}
    for at in range(_LOG_HEADER_BYTES, len(data), _FRAME_HEADER_BYTES + PAGE_BYTES):
        if data[at + 8 : at + 16] == data[16:24]:  # a frame with other salts is left from an earlier round
            pending[_number(data, at, 4)] = data[at + _FRAME_HEADER_BYTES : at + _FRAME_HEADER_BYTES + PAGE_BYTES]
            if _number(data, at + 4, 4):
                committed |= pending
                pending = {}
    return committed


def _row(leaf: bytes, at: int, page: Callable[[int], bytes]) -> bytes:
    size, at = _varint(leaf, at)
    _, at = _varint(leaf, at)
    most, least = PAGE_BYTES - 35, (PAGE_BYTES - 12) * 32 // 255 - 23
    if size <= most:
        return leaf[at : at + size]
    local = least + (size - least) % (PAGE_BYTES - 4)
    local = local if local <= most else least
    row, following = bytearray(leaf[at : at + local]), _number(leaf, at + local, 4)
    while len(row) < size < _LARGEST_ROW_BYTES and following and len(overflow := page(following)) > 4:
        row += overflow[4:]
        following = _number(overflow, 0, 4)
    return bytes(row[:size])


def _last_column(row: bytes) -> bytes:
    header_bytes, at = _varint(row, 0)
    serial_type = 0
    while at < header_bytes:
        serial_type, at = _varint(row, at)
    return row[-((serial_type - 12) // 2) :]


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for end in range(at, at + 9):
        value = value << 7 | data[end] & 0x7F
        if data[end] < 0x80:
            break
    return value, end + 1


def _number(data: bytes, at: int, size: int) -> int:
    return int.from_bytes(data[at : at + size])
