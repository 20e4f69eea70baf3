"""Takeda's structural load model (2016, §5.1), learnt by the ensemble square-root filter.

`signals` reads a row of the frame, `structure` lists the states and says what load they imply,
`steps` filters and projects them, and `model` keeps them. `variants` swaps in his other methods.
"""

from .model import Structural

__all__ = ["Structural"]
