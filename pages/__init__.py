"""The files of the report and the live page. `vendor/` holds uPlot, so that neither needs a CDN."""

from importlib.resources import files


def asset(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")
