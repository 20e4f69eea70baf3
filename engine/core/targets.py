"""What can be forecast."""

from typing import Literal, NamedTuple, get_args

Target = Literal["pv", "wind_power", "load", "net_load"]
TARGETS: tuple[Target, ...] = get_args(Target)  # each leans on those before it


class Traits(NamedTuple):
    """What sets one target apart. Its track is named in `targets.tracks`."""

    label: str  # as it stands within a sentence
    sign: int  # in net load. At -1 it is sold, and so is short when it comes out low
    capacity: str | None = None  # the field of a schedule that bounds it


TRAITS: dict[str, Traits] = {
    "pv": Traits("PV", -1, "pv_capacity"),
    "wind_power": Traits("wind", -1, "wind_capacity"),
    "load": Traits("load", 1),
    "net_load": Traits("net load", 1),
}
METERED: tuple[Target, ...] = ("load", "pv", "wind_power")  # in the order of a reading's values
SOLD: tuple[Target, ...] = tuple(target for target in TARGETS if TRAITS[target].sign < 0)
