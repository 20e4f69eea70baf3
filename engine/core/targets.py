"""What can be forecast."""

from typing import Literal, get_args

Target = Literal["pv", "load", "net_load"]
TARGETS: tuple[Target, ...] = get_args(Target)  # each leans on those before it
