"""Secrets and certificates. They come from the environment: a flag would show in `ps`."""

import os
import ssl
from typing import NamedTuple, Self

from ..engine import InvalidSettings

LONGEST_SECRET = 8_192  # bytes

_secrets: set[str] = set()


def secret(variable: str) -> str | None:
    """The value of `variable`, or the line in the file that `variable`_FILE names."""
    value, path = os.environ.get(variable), os.environ.get(f"{variable}_FILE")
    if value and path:
        raise InvalidSettings(f"set either {variable} or {variable}_FILE, and not both")
    if path:
        # No error shows the path, which may be the secret itself, put in the wrong variable.
        try:
            with open(path, "rb") as file:
                content = file.read(LONGEST_SECRET + 1)
        except OSError as error:
            raise InvalidSettings(f"cannot read {variable}_FILE: {error.strerror}") from None
        value = content.decode("utf-8-sig", "surrogateescape").rstrip("\r\n")
        if not value or len(content) > LONGEST_SECRET:
            raise InvalidSettings(f"{variable}_FILE must hold 1 to {LONGEST_SECRET} bytes")
    if value and not value.isprintable():
        raise InvalidSettings(f"{variable} must be one line of UTF-8 text")
    conceal(value)
    return value or None


def conceal(value: str | None) -> None:
    """Have `redacted` hide `value` from now on."""
    if value:
        _secrets.add(value)


def redacted(text: str) -> str:
    """`text`, which a library or a server may have written, without any secret read so far."""
    for value in sorted(_secrets, key=len, reverse=True):
        text = text.replace(value, "***")
    return text


class Certificates(NamedTuple):
    """The PEM files named by `stem`_CA_FILE, `stem`_CERT_FILE and `stem`_KEY_FILE."""

    stem: str
    ca: str | None
    cert: str | None
    key: str | None

    @classmethod
    def from_environment(cls, stem: str) -> Self:
        paths = (os.environ.get(f"{stem}_{part}_FILE") or None for part in ("CA", "CERT", "KEY"))
        return cls(stem, *paths)

    def refuse_without_tls(self, scheme: str) -> None:
        """Whoever names a certificate believes that the connection is encrypted."""
        for part, path in (("CA", self.ca), ("CERT", self.cert), ("KEY", self.key)):
            if path:
                raise InvalidSettings(f"{self.stem}_{part}_FILE needs a {scheme}:// URL, for TLS")

    def context(self) -> ssl.SSLContext:
        """Checks the server's name and chain, against `ca` or else the system's authorities."""
        stem = self.stem
        if self.key and not self.cert:
            raise InvalidSettings(f"{stem}_KEY_FILE needs {stem}_CERT_FILE")
        try:
            context = ssl.create_default_context(cafile=self.ca)
        except OSError as error:
            raise InvalidSettings(f"cannot use {stem}_CA_FILE: {error.strerror}") from None
        try:
            if self.cert:  # with no `password`, OpenSSL would ask for one on the terminal
                context.load_cert_chain(self.cert, self.key, password="")
        except OSError as error:
            raise InvalidSettings(
                f"{stem}_CERT_FILE and {stem}_KEY_FILE must hold a PEM certificate and its "
                f"unencrypted key: {error.strerror}"
            ) from None
        return context
