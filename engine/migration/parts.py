"""What a part of an area's state is, by its name."""

from ..settings import AreaSettings
from ..settings.models import MODELS

EVERYTHING = "*"  # in place of a part's name
UNCERTAINTY = "uncertainty"
MONTHLY = "pv.monthly"  # goes by the local month, and by sub-area


def model_of(part: str) -> str | None:
    """The model that a part such as `load.blend.slow` belongs to, if any."""
    name = [*part.split("."), ""][1]
    return name if name in MODELS else None


def is_set_aside(part: str, settings: AreaSettings) -> bool:
    """Whether a part belongs to a model that is not the one chosen."""
    model = model_of(part)
    return model is not None and model != settings.model_for(part.partition(".")[0])


def is_learner(part: str) -> bool:
    return model_of(part) is not None or part.endswith(f".{UNCERTAINTY}")
