"""Parsers of the services' replies. Each has `parse(content) -> list[Series]`, and no I/O."""

from .errors import BadReply, ErrorReply
from .series import Series

__all__ = ["BadReply", "ErrorReply", "Series"]
