"""The settings of every area, from a configuration file's tables and from flags."""

from collections.abc import Mapping
from typing import Any

from ..core.errors import InvalidEvent, InvalidSettings
from ..core.names import check_area_name
from .area import OF_METERS, AreaSettings, require_one_of
from .portfolio import Portfolio

TABLES = ("defaults", "areas", "service")


class Config:
    """`flags` override the [defaults] of a parsed TOML `document`, and [areas.NAME] override both.

    Raises InvalidSettings at once if any area's settings cannot be used.
    """

    def __init__(
        self, document: Mapping[str, Any] | None = None, flags: Mapping[str, Any] | None = None
    ) -> None:
        document = document or {}
        for name in document:
            if name in AreaSettings.__struct_fields__:
                raise InvalidSettings(f"{name} belongs under [defaults] or [areas.NAME]")
            require_one_of("table", name, TABLES)
        written, areas, service = (_table(name, document.get(name, {})) for name in TABLES)
        shared = _override(written, flags or {})
        source = "[defaults] with the flags" if flags else "[defaults]"
        self.defaults: AreaSettings = _settings(source if written else None, shared)
        self.areas: Mapping[str, AreaSettings] = {
            name: _area_settings(name, shared, own) for name, own in areas.items()
        }
        if self.defaults.members:
            raise InvalidSettings("members belongs under [areas.NAME] of the total")
        self.portfolio = Portfolio(self.areas, self.defaults)
        self.service: Mapping[str, Any] = service  # as written: the service checks it

    def for_area(self, name: str) -> AreaSettings:
        return self.areas.get(name, self.defaults)


def _table(name: str, value: object) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InvalidSettings(f"{name} must be a table, written [{name}]")
    return dict(value)


def _override(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    merged = {**below, **above}
    # TOML has no null with which to shed the subdivision of another country.
    countries = {str(each.get("country")).upper() for each in (below, merged)}
    if below.get("country") is not None and len(countries) > 1 and "subdivision" not in above:
        merged.pop("subdivision", None)
    return merged


def _area_settings(name: str, shared: Mapping[str, Any], own: object) -> AreaSettings:
    try:
        check_area_name(name)
    except InvalidEvent as error:
        raise InvalidSettings(f"[areas]: {error}") from None
    own = _table(f"areas.{name}", own)
    if own.get("members"):
        shared = {key: value for key, value in shared.items() if key not in OF_METERS}
    return _settings(f"[areas.{name}]", _override(shared, own))


def _settings(source: str | None, values: Mapping[str, Any]) -> AreaSettings:
    try:
        return AreaSettings.from_mapping(values)
    except InvalidSettings as error:
        raise InvalidSettings(f"{source}: {error}" if source else str(error)) from None
