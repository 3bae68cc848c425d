"""The error for a fault that one row of the input is to blame for."""

from typing import SupportsInt


class RowError(ValueError):
    """A fault in the row at position `row`. The caller knows how to name that row to the user."""

    def __init__(self, cause: str, row: SupportsInt) -> None:
        super().__init__(cause)
        self.row = int(row)
