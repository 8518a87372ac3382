"""The rig file's [mqtt] table, and the options of `gmdaq core`."""

from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from pydantic import ConfigDict, Field, field_validator, model_validator

from gmdaq.settings.table import Table

_PORTS = {"mqtt": 1883, "mqtts": 8883}


class Mqtt(Table):
    model_config = ConfigDict(hide_input_in_errors=True)

    url: str = Field(repr=False)  # it may hold a password: show `address` instead
    password_file: Path | None = None
    ca_file: Path | None = None  # without it, the system's authorities are trusted
    cert_file: Path | None = None
    key_file: Path | None = None  # without it, the key is in cert_file

    @field_validator("url")
    @classmethod
    def _names_a_broker(cls, url: str) -> str:
        try:
            parts = urlsplit(url)
            host = (parts.hostname or "").encode("idna")
            extra = parts.path.strip("/") or parts.query or parts.fragment
            if parts.scheme in _PORTS and host and parts.port != 0 and not extra:
                return url
        except ValueError:
            pass  # its words would quote the URL
        raise ValueError(
            'is not a broker\'s URL. Write it like "mqtt://127.0.0.1:1883" or, with TLS and a user name, '
            '"mqtts://unit-7@broker.example.com:8883".'
        )

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if not self.tls and (self.ca_file or self.cert_file or self.key_file):
            raise ValueError('certificates are given, but the URL has no TLS. Begin it with "mqtts://".')
        if self.key_file and not self.cert_file:
            raise ValueError("a key file needs its certificate file.")
        if self.password_file and not urlsplit(self.url).username:
            raise ValueError('a password needs a user name. Put it in the URL: "mqtts://NAME@HOST".')
        return self

    @property
    def tls(self) -> bool:
        return urlsplit(self.url).scheme == "mqtts"

    @property
    def host(self) -> str:
        return urlsplit(self.url).hostname or ""

    @property
    def port(self) -> int:
        parts = urlsplit(self.url)
        return parts.port or _PORTS[parts.scheme]

    @property
    def address(self) -> str:
        """The URL without its user name and password."""
        parts = urlsplit(self.url)
        return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"
