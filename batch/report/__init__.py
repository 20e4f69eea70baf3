"""report.html: a `Recorder` packs each area's data, and `write_page` puts them in one file."""

from .page import write_page
from .recorder import Recorder

__all__ = ["Recorder", "write_page"]
