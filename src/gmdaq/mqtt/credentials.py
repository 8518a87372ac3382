"""The password and certificates. They are read at each connection, so they can be renewed in service."""

import os
import ssl
from typing import Any
from urllib.parse import unquote, urlsplit

from gmdaq.errors import BadInput, Problem
from gmdaq.settings.mqtt import Mqtt

PASSWORD_VARIABLE = "GMDAQ_MQTT_PASSWORD"


def credentials(broker: Mqtt) -> dict[str, Any]:
    """Arguments for the client. Reads files, and raises BadInput for each that cannot be used."""
    found: list[Problem] = []
    parts = urlsplit(broker.url)
    password = unquote(parts.password) if parts.password else os.environ.get(PASSWORD_VARIABLE)
    if broker.password_file:
        try:
            password = broker.password_file.read_text(encoding="utf-8-sig").rstrip("\r\n")
        except (OSError, ValueError) as error:
            why = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
            found.append(Problem(f"the MQTT password cannot be read: {why}.", str(broker.password_file)))
    tls = _tls(broker, found) if broker.tls else None
    if found:
        raise BadInput(*found)
    return {"username": unquote(parts.username or "") or None, "password": password, "tls_context": tls}


def problems(broker: Mqtt) -> list[Problem]:
    try:
        credentials(broker)
    except BadInput as error:
        return error.problems
    return []


def _tls(broker: Mqtt, found: list[Problem]) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # checks the certificate and the host's name
    try:
        if broker.ca_file:
            context.load_verify_locations(broker.ca_file)
        else:
            context.load_default_certs()
    except OSError as error:
        why = "it holds no PEM certificate" if isinstance(error, ssl.SSLError) else error.strerror
        found.append(Problem(f"the broker's authority cannot be read: {why}.", str(broker.ca_file)))
    try:
        if broker.cert_file:
            # With no password at all, OpenSSL would ask for one at the terminal.
            context.load_cert_chain(broker.cert_file, broker.key_file, password=b"")
    except OSError as error:
        pair = "they must be a matching PEM pair, with no pass phrase"
        why = pair if isinstance(error, ssl.SSLError) else error.strerror
        files = " and ".join(str(path) for path in (broker.cert_file, broker.key_file) if path)
        found.append(Problem(f"the client certificate and its key cannot be read: {why}.", files))
    return context
