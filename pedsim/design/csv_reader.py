"""CSV as spreadsheets save it: any usual separator and encoding, a title above the header, decimal commas."""

import csv
import io
import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pedsim.design import limits
from pedsim.design.scalars import parse_number
from pedsim.design.text import keyword, plain_spaces, read_text, unix_lines, visible
from pedsim.errors import InputError, Problem, nearest

_SEPARATORS = ",;\t|"
_LINES_ABOVE_HEADER = 50
_WHOLE_COLUMNS = ("n", "responders", "events")
_SIGN = r"[+\-\u2212]?"
# 1,234 and 1.234 are each a decimal in one convention and a thousand in the other.
_AMBIGUOUS = re.compile(_SIGN + r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_DECIMAL_COMMA = re.compile(_SIGN + r"(?:[0-9]*|[1-9][0-9]{0,2}(?:[. '][0-9]{3})+),[0-9]+(?:[eE][+-]?[0-9]+)? ?%?")
_DECIMAL_POINT = re.compile(_SIGN + r"(?:[0-9]*|[1-9][0-9]{0,2}(?:[, '][0-9]{3})+)\.[0-9]+(?:[eE][+-]?[0-9]+)? ?%?")
_GROUPED = re.compile(_SIGN + r"[1-9][0-9]{0,2}([.,'\u2019])[0-9]{3}(?:\1[0-9]{3})*")


@dataclass(frozen=True)
class Record:
    line: int
    cells: dict[str, str]


@dataclass(frozen=True)
class Table:
    file: str
    header_line: int
    columns: list[str]
    records: list[Record]
    separator: str
    numeric: Collection[str]

    def problem(self, record: Record | None, column: str, cause: str, mend: str) -> Problem:
        line = record.line if record else self.header_line
        return Problem(cause, mend, (column,) if column else (), self.file, line, f"row {line}" if record else "")

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The decimal marks that the file's unambiguous numbers use."""
        cells = {record.cells.get(column, "") for record in self.records for column in self.numeric}
        clear = [cell for cell in cells if not _AMBIGUOUS.fullmatch(cell)]
        patterns = {",": _DECIMAL_COMMA, ".": _DECIMAL_POINT}
        return {mark for mark, pattern in patterns.items() if any(pattern.fullmatch(cell) for cell in clear)}

    def number(self, record: Record, column: str) -> float:
        text = record.cells[column]
        number = parse_number(self._with_decimal_point(record, column))
        if number is None or abs(number) > limits.MAGNITUDE:
            cause = f"'{text[:40]}' is not a number" if text else "the value is missing"
            raise InputError(self.problem(record, column, cause, "Give a plain number."))
        return int(number) if isinstance(number, int) else float(number)

    def _with_decimal_point(self, record: Record, column: str) -> str:
        text = record.cells[column]
        if _AMBIGUOUS.fullmatch(text):
            mark = text[-4]
            if self.decimal_marks == {mark} or (
                mark == "." and self.separator != ";" and "," not in self.decimal_marks
            ):
                return text.replace(",", ".")
            if len(self.decimal_marks) == 1 or (column in _WHOLE_COLUMNS and not text.endswith("000")):
                return text.replace(mark, "")
            cause = f"'{text}' is ambiguous: its '{mark}' may mark decimals or thousands"
            mend = f"Write {text.replace(mark, '')} or {text.replace(',', '.')}0."
            raise InputError(self.problem(record, column, cause, mend))
        if _DECIMAL_COMMA.fullmatch(text):
            return re.sub("[. ']", "", text).replace(",", ".")
        if _DECIMAL_POINT.fullmatch(text):
            return re.sub("[, ']", "", text)
        return re.sub("[.,'\u2019]", "", text) if _GROUPED.fullmatch(text) else text


def _clean(cell: str) -> str:
    cell = visible(cell).strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _find_header(lines: list[str], known: Collection[str]) -> tuple[int, str] | None:
    """The line and separator that give the most known column names."""
    best, found = 0, None
    for position, line in enumerate(lines[:_LINES_ABOVE_HEADER]):
        for separator in _SEPARATORS:
            names = {keyword(_clean(cell).strip('"')) for cell in line.split(separator)}
            if (score := len(names & set(known))) > best:
                best, found = score, (position, separator)
    return found


def read_table(path: Path, numeric: Collection[str], textual: Collection[str]) -> Table:
    """The rows under the header, which is the line that names the most of these columns."""
    file, known = str(path), [*textual, *numeric]
    lines = plain_spaces(unix_lines(read_text(path, limits.DATA_BYTES))).split("\n")
    header = _find_header(lines, known)
    if header is None:
        mend = f"Add a header row, with names from: {', '.join(known)}."
        raise InputError(Problem("no row names a known column", mend, file=file, line=1))
    start, separator = header
    reader = csv.reader(io.StringIO("\n".join(lines[start:])), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(start + reader.line_num, [_clean(cell) for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(
            Problem(f"not valid CSV: {error}", "Check the quotes.", file=file, line=start + reader.line_num)
        ) from None
    names = [keyword(name) for name in rows[0][1]]
    problems = [
        Problem(f"the column '{name}' is given twice", "Keep one.", file=file, line=start + 1)
        for name in known
        if names.count(name) > 1
    ]
    last_named = max((position for position, name in enumerate(names) if name), default=0)
    records = []
    for line, cells in rows[1:]:
        if any(cells[last_named + 1 :]):
            mend = "Remove the extra cells. A decimal comma needs quotes, or ';' between the columns."
            problems.append(Problem("this row has more cells than the header", mend, file=file, line=line))
        elif any(cells) and [keyword(cell) for cell in cells] != names:
            records.append(Record(line, dict.fromkeys(names, "") | dict(zip(names, cells, strict=False))))
    if problems:
        raise InputError(*problems[:20])
    return Table(file, start + 1, [name for name in names if name], records, separator, numeric)


def missing_columns(table: Table, forms: Collection[tuple[str, ...]]) -> InputError:
    """The error for a table that has none of these sets of columns in full."""
    closest = max(forms, key=lambda form: len(set(form) & set(table.columns)) / len(form))
    missing = [column for column in closest if column not in table.columns]
    mend = "Give the columns " + "; or ".join(", ".join(form) for form in forms) + "."
    if misspelt := nearest(missing[0], [column for column in table.columns if column not in closest]):
        mend = f"Is '{misspelt}' meant to be '{missing[0]}'? {mend}"
    return InputError(table.problem(None, "", f"the column '{missing[0]}' is missing", mend))
