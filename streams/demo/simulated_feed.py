"""Sends the simulated areas to a service: their history, and then each hour as it ends."""

import asyncio
import time
from collections.abc import AsyncIterator

from ..client.publish import Send, publish
from .areas import feeds, next_hours
from .simulation import HOUR

BATCH_HOURS = 7 * 24  # of history
LONGEST_SLEEP = 30.0  # seconds: a sleep does not count the time for which a machine is suspended


async def feed(send: Send, start: int, seed: int = 0, follow: bool = True) -> AsyncIterator[int]:
    """Send the hours from `start` that have ended, and with `follow` the later ones as they do.

    Yields the time up to which all has been acknowledged, from which another feed can go on.
    """
    sent = start // HOUR * HOUR
    areas = feeds(sent, seed)
    while True:
        now = time.time()
        if (hours := min(int(now - sent) // HOUR, BATCH_HOURS)) > 0:
            await publish(next_hours(areas, hours), send)
            sent += hours * HOUR
            yield sent
        elif follow:
            await asyncio.sleep(min(sent + HOUR - now, LONGEST_SLEEP))
        else:
            return
