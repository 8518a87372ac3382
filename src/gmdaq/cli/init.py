"""`gmdaq init`: a rig file and a job file to start from."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from gmdaq.errors import BadInput, Problem

NAMES = ("rig.toml", "job.toml")


def command(
    directory: Annotated[Path, typer.Argument(help="Where to write them. It is made if need be.")] = Path(),
) -> None:
    """Write a commented rig file and job file to start from. Nothing is overwritten."""
    paths = [directory / name for name in NAMES]
    try:
        if taken := [path for path in paths if path.exists() or path.is_symlink()]:
            text = "is there already, so nothing was written. Name another directory."
            raise BadInput(*(Problem(text, str(path)) for path in taken))
        directory.mkdir(parents=True, exist_ok=True)
        for path in paths:
            with path.open("xb") as file:
                file.write(_template(path.name))
    except OSError as error:
        raise BadInput(Problem(f"cannot be written in: {error.strerror}.", str(directory))) from None
    print(f"Wrote {paths[0]} and {paths[1]}. Edit them, then run:\n  gmdaq check --rig {paths[0]} --job {paths[1]}")


def _template(name: str) -> bytes:
    checkout = Path(__file__).parents[3] / "config"
    in_checkout = Path(__file__).parents[2].name == "src" and checkout.is_dir()
    return ((checkout if in_checkout else files("gmdaq_config")) / "templates" / name).read_bytes()
