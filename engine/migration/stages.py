"""Takes a change of settings one step at a time, so that each array changes along one axis."""

from msgspec.structs import replace

from ..settings import AreaSettings


def stages(former: AreaSettings, settings: AreaSettings) -> list[AreaSettings]:
    """The settings to pass through on the way from `former`. The last are `settings` themselves."""
    found = [former]
    if former.interval != settings.interval:
        found.append(replace(former, interval=settings.interval, gate=settings.gate))
    if former.hours != settings.hours:
        found.append(replace(found[-1], hours=settings.hours))
    return found[1:] if len(found) > 1 and found[-1] == settings else [*found[1:], settings]
