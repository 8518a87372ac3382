"""Text as people's programs save it."""

import codecs
import re
from pathlib import Path

from gmdaq.errors import BadInput, Problem

LARGEST_BYTES = 10_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows code pages agree on ° and µ. Excel's "MS-DOS" and "Macintosh" forms and Shift JIS do not.
_DEGREE_SIGNS = (
    (rb"[(\[/ \d](\xf8[CF]|\xe6S)\b", "cp850"),
    (rb"[(\[/ \d]\xa1[CF]\b", "mac-roman"),
    (rb"\x81\x8b[CF]\b|\x81\x8e", "cp932"),
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_BYTES + 1)
    except OSError as error:
        raise BadInput(Problem(f"cannot be read: {error.strerror}.", str(path))) from None
    check_size(len(data), str(path))
    return data


def check_size(size_bytes: int, source: str, how: str = "is") -> None:
    if size_bytes > LARGEST_BYTES:
        raise BadInput(Problem(f"{how} over 10 MB, which is too large. Check that it is the right file.", source))


def decode(data: bytes, source: str) -> str:
    """The text, with every line ended by a line feed."""
    check_size(len(data), source)
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise BadInput(Problem("is not a text file, or is damaged. Save it again as text (UTF-8).", source))
    return re.sub(r"\r{1,2}\n|[\r\x85\u2028]", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(start) / 4:
            return encoding
    for encoding in ("utf-8", *(name for sign, name in _DEGREE_SIGNS if re.search(sign, data)), "cp1252"):
        try:
            data.decode(encoding)
        except UnicodeDecodeError:
            continue
        return encoding
    return "latin-1"


def printable(text: str, longest: int = 400) -> str:
    """A file's own words, fit to be quoted on a terminal."""
    if len(text) > longest:
        text = f"{text[: longest // 2]} … {text[-longest // 2 :]}"
    return "".join(c if c.isprintable() else " " if c.isspace() else ascii(c)[1:-1] for c in text)
