"""The credit that is due to outside services, wherever an area's data is shown."""

from typing import Any

from ...engine import AreaSettings


def credits_of(*areas: AreaSettings) -> list[dict[str, str]]:
    """The `text` and the `link` of each service that any of `areas` has among its `sources`."""
    if not (fed := [settings for settings in areas if settings.sources]):
        return []
    from ...sources.catalogue import credits  # it needs pandas, which is slow to import

    due = {one.credit: one.link for settings in fed for one in credits(settings)}
    return [{"text": text, "link": link} for text, link in due.items()]


def credited(body: dict[str, Any], settings: AreaSettings) -> dict[str, Any]:
    """A reply about one area, with `credits` if any are due."""
    return body | {"credits": due} if (due := credits_of(settings)) else body
