"""A table of plain text, which the terminal and the report each draw in their own way."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

Item = TypeVar("Item")


@dataclass
class Table:
    """The first `labels` columns name the rows, and are repeated if the table is split to fit.

    A row with a single cell is a heading for the rows below it. Cells of the `prose` columns may wrap.
    """

    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1
    note: str = ""
    prose: tuple[int, ...] = ()
    emphasized: set[int] = field(default_factory=set)

    def without_empty_columns(self, empty: str) -> "Table":
        full = [row for row in self.rows if len(row) > 1]
        kept = [at for at in range(len(self.header)) if at < self.labels or any(row[at] != empty for row in full)]
        rows = [[row[at] for at in kept] if len(row) > 1 else row for row in self.rows]
        prose = tuple(kept.index(at) for at in self.prose if at in kept)
        return Table(self.title, [self.header[at] for at in kept], rows, self.labels, self.note, prose, self.emphasized)


def thinned(items: Sequence[Item], most: int, keep: Sequence[int] = ()) -> list[Item]:
    """About `most` of the items, evenly spread, with both ends and the positions in `keep`."""
    if len(items) <= most:
        return list(items)
    step = -(-(len(items) - 1) // (most - 1))
    return [items[place] for place in sorted({*range(0, len(items), step), len(items) - 1, *keep})]
