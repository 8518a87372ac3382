"""The two secrets that open the API, and the links that carry them."""

import os
import re
import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from urllib.parse import quote

from gmdaq.errors import BadInput, Problem

Role = Literal["operator", "witness"]

URL_FILE = "console-url"


@dataclass(frozen=True, repr=False)
class Tokens:
    operator: str
    witness: str

    def role(self, offered: str) -> Role | None:
        given = offered.encode(errors="replace")
        operator = secrets.compare_digest(given, self.operator.encode())
        witness = secrets.compare_digest(given, self.witness.encode())
        return "operator" if operator else "witness" if witness else None


def load_tokens(data_dir: Path) -> Tokens:
    """Makes those that are missing."""
    tokens = Tokens(_token(data_dir / "operator-token"), _token(data_dir / "witness-token"))
    if tokens.operator == tokens.witness:
        text = "is the same as the operator's token. Delete it, and a new one is made."
        raise BadInput(Problem(text, str(data_dir / "witness-token")))
    return tokens


def link(url: str, token: str) -> str:
    # A browser never sends the fragment, so the token reaches no proxy's log.
    return f"{url}/#token={quote(token, safe='')}"


def write_whole(path: Path, text: str) -> None:
    """For the owner's eyes only. A program that waits for the file never finds half of it."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    draft.touch(mode=0o600)
    draft.write_text(text)
    draft.replace(path)


def _token(path: Path) -> str:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # A power cut soon after the first start can leave the file empty.
        if not path.exists() or not path.read_bytes().strip():
            write_whole(path, secrets.token_urlsafe(24))
        token = path.read_bytes().strip()
    except OSError as error:
        raise BadInput(Problem(f"cannot be read or made: {error.strerror}.", str(path))) from None
    if not re.fullmatch(rb"[!-~]+", token):
        raise BadInput(Problem("is not one word of ASCII. Delete it, and a new token is made.", str(path)))
    return token.decode()
