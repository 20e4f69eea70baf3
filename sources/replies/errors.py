"""What can be wrong with a reply."""

import re

from ...engine import GridaheadError

LONGEST_TEXT = 300  # characters of a service's own message
# Services echo the request. A key follows its name there, or is a long run of letters and digits.
_NAMED_KEY = re.compile(r"""(?i)((?:key|token)["']?\s*(?:[=:]\s*["']?|%3D|\s["']))[^\s&"',;]+""")
_BARE_KEY = re.compile(r"(?<![\w-])(?=[a-zA-Z-]*\d)[a-zA-Z\d-]{24,}(?![\w-])")


class BadReply(GridaheadError):
    """A reply cannot be used. The message names the cause, and never holds a key."""


class ErrorReply(BadReply):
    """The service itself reports an error. `text` is what it says, without keys."""

    def __init__(self, service: str, text: object) -> None:
        words = " ".join(str(text)[: 10 * LONGEST_TEXT].split())
        words = _BARE_KEY.sub("…", _NAMED_KEY.sub(r"\1…", words))
        self.text = "".join(filter(str.isprintable, words))[:LONGEST_TEXT]
        self.service = service
        super().__init__(service, self.text)

    def __str__(self) -> str:
        return f"{self.service} reports an error: {self.text}"
