"""A document as a PDF, by typst."""

import json
import unicodedata
from collections.abc import Callable, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import typst

from gmdaq.reports.certificate.blocks import Block

_INVISIBLE = "\n\u200c\u200d"  # the joiners spell Persian and the Indian scripts
_MOST_NAMED = 20


@cache
def _fonts() -> typst.Fonts:
    """typst's own, and then the system's for other scripts."""
    return typst.Fonts()


def typeset(document: Block, warn: Callable[[str], object]) -> bytes:
    """A character that cannot be drawn is printed as its code, like [U+10380], and `warn` is told."""
    found = sorted(set(json.dumps(document, ensure_ascii=False)) | set(map(chr, range(32))))
    unseen = [c for c in found if unicodedata.category(c)[0] == "C" and c not in _INVISIBLE]
    lacking = _lacking([c for c in found if not c.isascii() and c not in unseen])
    if lacking:
        named = ", ".join(f"{c} (U+{ord(c):04X})" for c in lacking[:_MOST_NAMED])
        more = f" and {len(lacking) - _MOST_NAMED} more" if len(lacking) > _MOST_NAMED else ""
        warn(
            f"No font on this machine has {named}{more}, so the PDF shows their codes. "
            "Install a font for that script, such as Debian's fonts-noto, and make the PDF again."
        )
    codes = {ord(c): f"[U+{ord(c):04X}]" for c in (*unseen, *lacking)} | {ord("\t"): " ", ord("\r"): ""}
    template = files(__package__).joinpath("pages.typ").read_bytes()
    data = json.dumps(_translated(document, codes), ensure_ascii=False)
    try:
        return _compiled(template, data)
    except typst.TypstError as error:  # such as a letter and its accent that no one font has together
        pdf = _compiled(template, data, archival=False)
        warn(f"The PDF is not PDF/A, and some text may be drawn wrongly. Look at it. {error}")
        return pdf


def _compiled(template: bytes, data: str, *, archival: bool = True) -> bytes:
    """PDF/A embeds its fonts, and refuses a character that none of them has."""
    return typst.compile(
        template, font_paths=_fonts(), sys_inputs={"data": data}, pdf_standards="a-2b" if archival else "1.7"
    )


def _lacking(characters: Sequence[str]) -> list[str]:
    """typst names only the first, so the rest are found by halving."""
    try:
        if characters:
            _compiled(b"#sys.inputs.data", "\n".join(characters))
    except typst.TypstError:
        half = len(characters) // 2
        return [*_lacking(characters[:half]), *_lacking(characters[half:])] if half else list(characters)
    return []


def _translated(part: Any, codes: dict[int, str]) -> Any:
    if isinstance(part, dict):
        return {key: _translated(value, codes) for key, value in part.items()}
    if isinstance(part, list | tuple):
        return [_translated(each, codes) for each in part]
    return part.translate(codes) if isinstance(part, str) else part
