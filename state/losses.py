"""The parts of an area's state, in a user's words."""

from collections.abc import Collection

from ..engine.core.targets import TRAITS
from ..engine.migration.parts import EVERYTHING, model_of

_WORDS = {
    EVERYTHING: "the history and all that has been learnt",
    "": "part of the recent weather and schedules",
    "sequence": "readings held back after a gap",
    "journal": "the means to learn from revisions of the readings so far",
    "readings": "the means to learn from revisions of the readings so far",
    "book": "some sizes of the customer book",
    "delays": "the note of how late the readings usually come",
    "units": "the note of any jump in the unit of the {target} meter",
    "inputs": "some weather and schedules that await their readings",
    "wind_power.inputs": "the recent wind speeds, and their learnt ratio between two heights",
    "outlooks": "what has been learnt of the weather forecasts' errors",
    "normals": "the learnt normal weather",
    "monthly": "what has been learnt from monthly PV totals",
    "sums": "the latest sums of the members' forecasts",
    "members": "what the members have lately reported",
    "history": "part of the recent {target} readings",
    "alerts": "the note of which {target} alerts are open",
    "screen": "the note of recent faults in the {target} meter",
    "uncertainty": "the learnt size of the {target} forecasts' errors",
}


def describe_losses(parts: Collection[str]) -> list[str]:
    """One phrase for each part. A model's phrase covers its experts."""
    whole = {part for part in parts if model_of(part) and part.count(".") == 1}
    named = {part for part in parts if part.rpartition(".")[0] not in whole}
    return sorted(set(map(_describe, named)))


def _describe(part: str) -> str:
    target, _, last = part.partition(".")
    name = TRAITS[target].label if target in TRAITS else target
    if model := model_of(part):
        expert = last.partition(".")[2]
        whose = f"the {expert} part of the {model} model" if expert else f"the {model} model"
        return f"what {whose} has learnt about {name}"
    key = part if part in _WORDS else last or target
    words = _WORDS.get(key, "the standing {target} forecasts and bids")
    return words.format(target=name)
