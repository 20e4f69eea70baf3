"""Each member's latest forecasts, and their sums. Where one is late, its last stands in."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import msgspec
import numpy as np

from ..core.events import DAY, REPORTED, MemberForecast, Report
from ..core.kernel import Matrix, Tensor
from ..core.memory import ArrayMap, Memory, packed
from ..core.targets import TRAITS, Target
from ..settings import AreaSettings
from ..targets.net_track import BAND
from ..targets.sums import Sums, key_of

STAND_IN_DAYS = 7  # after its last forecast, a member counts as having left
TELLING_SHARE = 0.1  # of the total: the members that must have a mark for it to be the total's
FORECAST, P05, P10, P50, P90, P95, POSITION = range(len(REPORTED))

_decode = msgspec.msgpack.Decoder(list[MemberForecast]).decode


class Share(NamedTuple):
    """One member's part in one sum."""

    member: str
    quality: tuple[str, ...]
    points: Sequence[tuple[float, ...]]  # each of REPORTED


class MemberForecasts:
    """Keeps the last HAM of each member's targets, and their last few days."""

    def __init__(self, settings: AreaSettings, numbers: Mapping[str, int], memory: Memory) -> None:
        self._interval, self._numbers = settings.interval_seconds, numbers
        self._hours, self._days = memory.array_map("hours"), memory.array_map("days")
        known = set(numbers.values())
        for kept in (self._hours, self._days):
            for number in [one for one in kept.items if one not in known]:
                kept.pop(number)

    def __bool__(self) -> bool:
        return bool(self._hours.items)

    def keep(self, report: Report) -> None:
        number = self._numbers[report.member]
        if hours := [one for one in report.forecasts if one.market == "HAM"]:
            # A member issues all its targets together, so one that is left out has gone.
            _write(self._hours, number, list({one.target: one for one in hours}.values()))
        if days := [one for one in report.forecasts if one.market != "HAM"]:
            newer = {(one.target, one.start): one for one in (*_read(self._days, number), *days)}
            _write(
                self._days, number, [one for one in newer.values() if one.start > report.time - DAY]
            )

    def shares(self, time: int, spans: list[range]) -> list[dict[Target, list[Share]]]:
        """What each member adds to each of `spans`, issued at `time`. The first is of HAM."""
        found: list[dict[Target, list[Share]]] = [defaultdict(list) for _ in spans]
        for member, number in self._numbers.items():
            hours = [h for h in _read(self._hours, number) if h.start > time - STAND_IN_DAYS * DAY]
            if not hours and number in self._hours.items:
                self._hours.pop(number)
            is_on_time = all(ham.start == time for ham in hours)
            days = [] if is_on_time and len(spans) == 1 else _read(self._days, number)
            for ham in hours:
                own = [day for day in days if day.target == ham.target]
                for span, shares in zip(spans, found, strict=True):
                    share = self._share(member, time, span, ham, own, span is spans[0])
                    add_share(shares, ham.target, share, is_alone=len(hours) == 1)
        return [dict(shares) for shares in found]

    def _share(
        self,
        member: str,
        time: int,
        span: range,
        ham: MemberForecast,
        days: list[MemberForecast],
        is_ham: bool,
    ) -> Share:
        exact = ham if is_ham else next((day for day in days if day.start == span.start), None)
        if ham.start == time and exact and len(exact.points) >= len(span):
            return Share(member, exact.quality, exact.points[: len(span)])
        known = sorted(days, key=lambda day: -day.start)
        points = [next(self._points_like(at, ham, known), ham.points[-1]) for at in span]
        return Share(member, ("late_member",), points)

    def _points_like(
        self, time: int, ham: MemberForecast, days: list[MemberForecast]
    ) -> Iterator[tuple[float, ...]]:
        """For `time` itself, and then for the same time on earlier days."""
        for back in range(2 * STAND_IN_DAYS + 2):
            for forecast in days if back else (ham, *days):
                place = (time - back * DAY - forecast.start) // self._interval
                if 0 <= place < len(forecast.points):
                    yield forecast.points[place]


def add_share(
    shares: dict[Target, list[Share]], target: Target, share: Share, is_alone: bool
) -> None:
    """A member's only target is also its net load."""
    shares[target].append(share)
    if is_alone and target != "net_load":
        shares["net_load"].append(share if TRAITS[target].sign > 0 else _negated(share))


def sums_of(
    starts: list[int], shares: Sequence[Mapping[Target, list[Share]]], members: int
) -> Sums:
    """Of HAM and of each day, which begin at `starts`, in a total of so many `members`."""
    present = {share.member for own in shares[0].values() for share in own}
    missing = ["missing_member"] if len(present) < members else []
    parts = {}
    for start, by_target in zip([None, *starts[1:]], shares, strict=True):
        for target, own in by_target.items():
            marks, sums = _added(own)
            parts[key_of(target, start)] = list(dict.fromkeys(marks + missing)), sums.tolist()
    return Sums(starts[0], parts)


def _added(shares: list[Share]) -> tuple[list[str], Matrix]:
    """The marks and the columns of a sum."""
    points: Tensor = np.array([share.points for share in shares])
    total = points.sum(axis=0)
    bands = points[:, :, P90] - points[:, :, P10]
    # Members err neither wholly alike nor wholly apart. The total learns how far this is off.
    alike, apart = bands.sum(axis=0), np.sqrt((bands**2).sum(axis=0))
    upward = np.divide(
        total[:, P90] - total[:, P50], alike, np.full(len(alike), 0.5), where=alike > 0
    )
    exact = [float(f"{value:.14g}") for value in total[:, FORECAST].tolist()]
    doubt = np.sqrt(alike.clip(0) * apart) / BAND
    sizes, marked = np.abs(points[:, :, FORECAST]).sum(axis=1) + 1e-12, defaultdict(float)
    for share, size in zip(shares, (sizes / sizes.sum()).tolist(), strict=True):
        for mark in share.quality:
            marked[mark] += 1.0 if mark.endswith("_member") else size
    marks = sorted(mark for mark, size in marked.items() if size >= TELLING_SHARE)
    return marks, np.column_stack([exact, doubt, upward, total[:, P05], total[:, P95]])


def _negated(share: Share) -> Share:
    order = (FORECAST, P95, P90, P50, P10, P05, POSITION)
    return share._replace(points=[tuple(-point[i] for i in order) for point in share.points])


def _read(kept: ArrayMap, number: int) -> list[MemberForecast]:
    return [] if (chunk := kept.items.get(number)) is None else _decode(chunk.data)


def _write(kept: ArrayMap, number: int, forecasts: list[MemberForecast]) -> None:
    kept.put(number, packed(forecasts))
