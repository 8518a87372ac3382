"""Writes the little of TOML that rig and job files need."""

import json
from collections.abc import Mapping
from datetime import date
from typing import Any


def toml_text(table: Mapping[str, Any], path: str = "") -> str:
    keys, sections = "", ""
    for key, value in table.items():
        name = f"{path}.{key}" if path else key
        if isinstance(value, dict) and "point" not in value:
            only_sections = value and all(isinstance(v, dict) and "point" not in v for v in value.values())
            sections += ("" if only_sections else f"\n[{name}]\n") + toml_text(value, name)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            sections += "".join(f"\n[[{name}]]\n{toml_text(entry, name)}" for entry in value)
        else:
            keys += f"{key} = {_inline(value)}\n"
    return keys + sections


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(entry)}" for key, entry in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return value.isoformat() if isinstance(value, date) else json.dumps(value, ensure_ascii=False)
