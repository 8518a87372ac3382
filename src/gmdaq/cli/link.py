"""gmdaq link"""

from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

import typer

from gmdaq.errors import BadInput, Problem


def command(
    rig: Annotated[Path, typer.Option(metavar="FILE", help="The rig file.")],
    host: Annotated[
        str | None, typer.Option(metavar="NAME", help="The name or address by which tablets reach this PC.")
    ] = None,
) -> None:
    """Print the operator's and the witness's link to the console, each with its QR code."""
    import segno

    from gmdaq.console.address import console_url
    from gmdaq.console.tokens import URL_FILE, link, load_tokens
    from gmdaq.settings.rig import load_rig

    settings = load_rig(rig)
    tokens = load_tokens(settings.data_dir)
    _, port = settings.console.address
    try:
        port = port or urlsplit((settings.data_dir / URL_FILE).read_text()).port or 0
    except (OSError, ValueError):
        text = "has port 0, so the link is known only once `gmdaq run` has started."
        raise BadInput(Problem(text, str(rig), "console.listen")) from None
    url = console_url(settings.console, port, host)
    for who, token in (("Operator (works the rig)", tokens.operator), ("Witness (reads only)", tokens.witness)):
        print(f"{who}:\n{link(url, token)}")
        code = segno.make(link(url, token), micro=False)
        try:
            code.terminal(compact=True)
        except UnicodeEncodeError:
            code.terminal()
        print()
    if settings.console.on_loopback:
        hint = 'These links work on this PC only. For a tablet, set listen = "0.0.0.0:8470" under [console].'
        typer.echo(hint, err=True)
    for warning in settings.console.warnings():
        typer.echo(f"Warning: {warning.text}", err=True)
