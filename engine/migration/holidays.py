"""Format 1 numbered a holiday by a hash of its displayed name. This gives it its lasting number."""

import zlib
from datetime import UTC, datetime

from ..core import frame
from ..core.memory import ArrayMap, Memory, Window
from ..inputs.public_days import listed, public_days
from ..models.blend.special_days import COUNT, KINDS
from ..settings import AreaSettings

YEARS = 40  # before the state's own, in which it may have learnt a holiday


def renumber(memory: Memory, settings: AreaSettings) -> None:
    """Of two names that prove to be one holiday, the effect seen more often is kept."""
    if not settings.country:
        return
    region, numbers = (settings.country, settings.subdivision), {}
    now = datetime.fromtimestamp(memory.start * settings.interval_seconds, UTC).year
    for year in range(now - YEARS, now + 2):
        lasting = public_days(*region, year).holidays
        for day, name in listed(region, year).items():
            numbers[1 + zlib.crc32(name.encode())] = lasting[day.toordinal()]

    if isinstance(window := memory.layout["conditions"], Window):
        column = window.data[:, frame.OCCASION]
        column[:] = [numbers.get(number, number) for number in column.tolist()]
        window.touch(0, len(column))
    if isinstance(effects := memory.layout.get("load.blend.occasions"), ArrayMap):
        for key in sorted(effects.items, key=lambda key: effects.items[key][..., COUNT].sum()):
            number, kind = divmod(key, KINDS)
            if number in numbers:
                effects.put(numbers[number] * KINDS + kind, effects.pop(key))
