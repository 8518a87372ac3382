"""From a file to a checked table, with every problem named."""

import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from gmdaq.errors import BadInput, Problem
from gmdaq.settings.table import Table

T = TypeVar("T", bound=Table)


def parse_toml(data: bytes, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(data.decode("utf-8-sig"))
    except ValueError as error:
        raise BadInput(Problem(str(error), source)) from None


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return parse_toml(path.read_bytes(), str(path))
    except OSError as error:
        raise BadInput(Problem(f"cannot be read: {error.strerror}.", str(path))) from None


def validate(model: type[T], table: dict[str, Any], source: str) -> T:
    try:
        return model.model_validate(table)
    except ValidationError as error:
        raise BadInput(
            *(Problem(e["msg"], source, ".".join(map(str, e["loc"]))) for e in error.errors())
        ) from None
