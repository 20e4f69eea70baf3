"""What an array with an item for each row holds."""

from typing import Any

from numpy.typing import NDArray

Seconds = NDArray[Any]  # times, on the file's clock or in UTC, or their lengths
Values = NDArray[Any]  # any other numbers
Mask = NDArray[Any]  # true for the rows that are meant
