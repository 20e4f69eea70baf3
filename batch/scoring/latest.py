"""Holds each outcome back until its reading can no longer change, so that scores use the latest."""

from collections.abc import Iterable, Iterator

from ...engine import AreaSettings, Outcome, Output, Revision
from ...engine.market.positions import restated
from ...engine.stepping.replay import CHECKPOINT_DAYS


def with_latest_readings(outputs: Iterable[Output], settings: AreaSettings) -> Iterator[Output]:
    """One area's `outputs`, with each Revision worked into its Outcome."""
    if not settings.revision_days:
        yield from outputs
        return
    open_for = 86_400 * (settings.revision_days + 2 * CHECKPOINT_DAYS)
    held: dict[tuple[int, str], Outcome] = {}
    for output in outputs:
        if isinstance(output, Revision):
            if outcome := held.get(key := (output.time, output.target)):
                held[key] = restated(outcome, output, settings)
        elif isinstance(output, Outcome):
            held[output.time, output.target] = output
            while (oldest := next(iter(held)))[0] < output.time - open_for:
                yield held.pop(oldest)
        else:
            yield output
    yield from held.values()
