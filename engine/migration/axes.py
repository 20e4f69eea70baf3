"""Where each place along an axis of times of day, or of horizons, takes its learning from."""

import numpy as np

from ..core.kernel import Indices
from ..settings import AreaSettings


def sources(old: int, new: int, former: AreaSettings, settings: AreaSettings) -> Indices | None:
    """For an axis of `old` places that must have `new` ones: each new place's nearest old one.

    The kind of axis is told from its two lengths. None if they are of no known kind.
    """
    before, after = (np.multiply(one.leads, one.interval) for one in (former, settings))
    leads = np.searchsorted(before, after).clip(max=len(before) - 1)
    days = len(before) + np.arange(settings.days).clip(max=former.days - 1)
    if (old, new) == (former.per_day, settings.per_day):
        return np.arange(new) * old // new
    if (old, new) == (len(former.horizons), len(settings.horizons)):
        return np.concatenate([leads, days])
    if (old, new) == (len(before), len(after)):
        return leads
    if new - old == settings.days - former.days:  # a new day starts from the furthest
        return np.arange(new).clip(max=old - 1)
    return None


def new_horizons(former: AreaSettings, settings: AreaSettings) -> list[int]:
    """The places of the horizons for which nothing has been issued."""

    def distances(one: AreaSettings) -> list[int | str]:
        return [*(lead * one.interval for lead in one.leads), *one.horizons[one.ham_leads :]]

    return [i for i, far in enumerate(distances(settings)) if far not in distances(former)]
