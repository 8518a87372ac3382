"""The rig file's [console] table."""

import ipaddress
from pathlib import Path
from typing import Self

from pydantic import Field, field_validator, model_validator

from gmdaq.records import Reason
from gmdaq.settings.table import Table


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _split(listen: str) -> tuple[str, int]:
    host, _, port = listen.strip().rpartition(":")
    if not host or not (port.isascii() and port.isdigit()) or int(port) > 65535:
        raise ValueError(f'"{listen}" is not an address and a port. Write it like "127.0.0.1:8470".')
    return host.strip("[]"), int(port)


class Console(Table):
    listen: str = "127.0.0.1:8470"
    hosts: list[str] = Field(default_factory=list)  # further names by which tablets reach this PC
    tls_certificate: Path | None = None
    tls_key: Path | None = None  # may be left out if the certificate's file holds the key too

    @field_validator("listen")
    @classmethod
    def _has_a_port(cls, listen: str) -> str:
        _split(listen)
        return listen

    @model_validator(mode="after")
    def _key_has_a_certificate(self) -> Self:
        if self.tls_key and not self.tls_certificate:
            raise ValueError("tls_key needs tls_certificate beside it.")
        return self

    @property
    def address(self) -> tuple[str, int]:
        return _split(self.listen)

    @property
    def on_loopback(self) -> bool:
        return is_loopback(self.address[0])

    def warnings(self) -> list[Reason]:
        if self.on_loopback or self.tls_certificate:
            return []
        text = (
            f"The console listens on {self.listen}, beyond loopback, without TLS: others on the network can read "
            "its tokens and work the rig. Set console.tls_certificate, or keep the network to the crew."
        )
        return [Reason(code="console_without_tls", text=text)]
