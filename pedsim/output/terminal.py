"""Drawing in the terminal. All text goes through `plain`, so that a name such as [bold] stays a name."""

import re
from collections.abc import Iterable, Iterator

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from pedsim.output.table import Table

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_GAP = 2
_WIDEST_LABEL, _WIDEST_HEADER_WORD, _NARROWEST_PROSE = 30, 22, 18


def plain(text: str, style: str = "") -> Text:
    """No markup, and no escape sequences."""
    return Text(_CONTROL.sub("?", text), style=style)


def _widths(table: Table) -> list[int]:
    """The least that each column needs."""
    widths = []
    for at, header in enumerate(table.header):
        cells = max((cell_len(line) for row in table.rows if len(row) > 1 for line in row[at].split("\n")), default=0)
        word = min(max(map(cell_len, header.split()), default=0), _WIDEST_HEADER_WORD)
        widths.append(max(min(cells, _NARROWEST_PROSE if at in table.prose else _WIDEST_LABEL), word, 1))
    return widths


def _pages(table: Table, width: int) -> Iterator[tuple[list[int], list[int]]]:
    """Columns that fit side by side, with their widths. Spare room goes to prose, and to headers that would wrap."""
    widths, labels = _widths(table), list(range(table.labels))
    pages: list[list[int]] = [[]]
    for at in range(table.labels, len(table.header)):
        if pages[-1] and sum(widths[each] + _GAP for each in [*labels, *pages[-1], at]) - _GAP > width:
            pages.append([])
        pages[-1].append(at)
    for columns in (labels + page for page in pages):
        sizes = [widths[at] for at in columns]
        wanted = [
            max(
                cell_len(line)
                for text in [table.header[at], *(row[at] for row in table.rows if len(row) > 1)]
                for line in text.split("\n")
            )
            for at in columns
        ]
        while sum(sizes) + _GAP * (len(sizes) - 1) < width and (
            short := [at for at, size in enumerate(sizes) if size < wanted[at]]
        ):
            sizes[
                max(
                    short,
                    key=lambda at: (columns[at] in table.prose or columns[at] < table.labels, sizes[at] - wanted[at]),
                )
            ] += 1
        yield columns, sizes


def _grid(table: Table, columns: list[int], sizes: list[int], with_header: bool) -> RichTable:
    grid = RichTable(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1), show_header=with_header
    )
    for at, size in zip(columns, sizes, strict=True):
        is_text = at < table.labels or at in table.prose
        grid.add_column(plain(table.header[at]), justify="left" if is_text else "right", width=size, overflow="fold")
    return grid


def show_table(console: Console, table: Table) -> None:
    for page, (columns, sizes) in enumerate(_pages(table, console.width)):
        console.print()
        if table.title:
            console.print(plain(table.title + (" (continued)" if page else ""), "bold"))
        grid = _grid(table, columns, sizes, True)
        for place, row in enumerate(table.rows):
            if len(row) == 1:  # a heading runs across the columns, so the grid is broken there
                if grid.row_count or grid.show_header:
                    console.print(grid)
                console.print(plain(row[0], "cyan"))
                grid = _grid(table, columns, sizes, False)
            else:
                grid.add_row(*(plain(row[at], "bold" if place in table.emphasized else "") for at in columns))
        console.print(grid)
    if table.note:
        console.print(plain(table.note, "dim"))


def show(console: Console, blocks: Iterable[Table | str]) -> None:
    for position, block in enumerate(blocks):
        if isinstance(block, Table):
            show_table(console, block)
        else:
            console.print(plain(block, "" if position else "bold"))
