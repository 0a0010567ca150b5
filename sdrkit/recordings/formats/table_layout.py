"""Working out from its opening lines how a table of samples is laid out."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from statistics import mode

import numpy as np

from sdrkit.core.errors import InputError
from sdrkit.recordings.formats.pairing import quadrature_pairs

_DELIMITERS = (";", "\t", ",", "|", " ")
_COUNTER = re.compile(r"|t|n|k|#|idx|index|samples?|sample.?(index|n\w*)|time.*|t[ _(\[].*")
_POLAR = re.compile(r"mag|abs|ampl|angle|(?<!in)(?<!in[-_ ])phase")
_COMPLEX = re.compile(r"[\d.][ij]\)?$", re.IGNORECASE)
_GROUPED_COUNT = re.compile(r"-?[1-9]\d{0,2}(?:[.,]\d{3})?|0")


@dataclass(frozen=True)
class TableLayout:
    """`columns` holds I and Q of each channel in turn, or one complex column for each channel.

    `first` counts the lines before the samples, and `width` the cells in a row.
    """

    first: int
    delimiter: str
    width: int
    columns: list[int]
    is_complex: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def channels(self) -> int:
        return len(self.columns) // (1 if self.is_complex else 2)


def is_comment(line: str) -> bool:
    return line.startswith(("#", "%")) and not line.startswith(("#N/A", "#DIV", "#VALUE", "#REF"))


def split_cells(line: str, delimiter: str, width: int = 0) -> list[str]:
    """Return a line's cells, without empty ones at the end that go beyond `width`."""
    if delimiter == " ":
        return [cell.strip('"') for cell in line.split()]
    quoted = csv.reader([line.replace("\0", "?")], delimiter=delimiter, skipinitialspace=True)
    cells = [cell.strip() for cell in (next(quoted) if '"' in line else line.split(delimiter))]
    while len(cells) > width and not cells[-1]:
        cells.pop()
    return cells


def read_number(cell: str) -> complex | None:
    """Read 0.5, 0,5 or 1+2i. A comma that is left in a cell can only mark decimals."""
    text = cell.replace(",", ".").replace("\N{MINUS SIGN}", "-")
    try:
        if not _COMPLEX.search(text):
            return float(text)
        return complex(text.replace(" ", "").replace("+-", "-").lower().replace("i", "j"))
    except ValueError:
        return None


def find_layout(name: str, lines: Sequence[str], channels: int | None) -> TableLayout:
    layout = _first_layout(name, lines, channels)
    rows = [split_cells(line, layout.delimiter) for line in lines[layout.first :]]
    cells = [row[each] for row in rows if len(row) == layout.width for each in layout.columns]
    marked = next((cell for cell in cells if re.search("[.,]", cell)), None)
    if not (marked and all(map(_GROUPED_COUNT.fullmatch, cells))):
        return layout
    warning = (
        f"Numbers such as {marked} in {name} were read as decimals, but look like counts with "
        "their thousands marked. If they are, save them without the marks."
    )
    return replace(layout, warnings=(*layout.warnings, warning))


def _first_layout(name: str, lines: Sequence[str], channels: int | None) -> TableLayout:
    """Go by the first heading that names I and Q, or else by the first row of numbers."""
    for index, line in enumerate(lines):
        for delimiter in [*(each for each in _DELIMITERS if each in line), ","]:
            if _is_numbers(split_cells(line, delimiter)):
                return _unnamed_layout(name, lines, index, delimiter, channels)
            if layout := _named_layout(name, lines, index, delimiter):
                return layout
    raise InputError(
        f"{name} has no row of numbers near its beginning. Write a row for each sample, with "
        "columns for I and Q."
    )


def _is_numbers(cells: list[str]) -> bool:
    # The first of several columns may hold the time of day, or be blank in a heading of numbers.
    values = cells[1:] if len(cells) > 2 and (":" in cells[0] or not cells[0]) else cells
    return bool(values) and None not in map(read_number, values)


def _heading(line: str, delimiter: str) -> list[str]:
    return split_cells(line.lstrip("#% ").lower(), delimiter)


def _named_layout(
    name: str, lines: Sequence[str], index: int, delimiter: str
) -> TableLayout | None:
    heading = _heading(lines[index], delimiter)
    pairs = quadrature_pairs(heading)
    pairs.sort(key=lambda pair: [int(n) for n in re.findall(r"[0-9]{1,9}", heading[pair[0]])])
    columns = [column for pair in pairs for column in pair]
    rows = (split_cells(line, delimiter, len(heading)) for line in lines[index + 1 : index + 6])
    fits = [
        len(row) == len(heading) and any(read_number(row[each]) is not None for each in columns)
        for row in (rows if pairs else ())
    ]
    if not any(fits):
        return None
    has_units = not re.search(r"\d|nan", lines[index + 1].lower())
    spare = [
        f"'{cell[:40]}'"
        for column, cell in enumerate(heading)
        if column not in columns and not _COUNTER.fullmatch(cell)
    ]
    listed = ", ".join(spare[:9])
    warnings = (f"{name} has columns that are not I or Q, left out: {listed}.",) if spare else ()
    return TableLayout(index + 1 + has_units, delimiter, len(heading), columns, warnings=warnings)


def _unnamed_layout(
    name: str, lines: Sequence[str], index: int, delimiter: str, channels: int | None
) -> TableLayout:
    rows = [split_cells(line, delimiter) for line in lines]
    first = _first_sample(rows, index)
    body = [row for row in rows[first:] if row and not is_comment(row[0])]
    width = mode(map(len, body))
    heading = _heading(lines[first - 1], delimiter) if first else []
    heading = heading if len(heading) == width else []
    columns = _signal_columns(heading, body, width)
    if any(_COMPLEX.search(cell) for row in body for cell in row):
        return TableLayout(first, delimiter, width, columns, is_complex=True)
    _check_can_alternate(name, [heading[column] for column in columns if heading], len(columns))
    warning = (
        f"{name} does not name its columns I and Q. They were read as I and Q of each channel in "
        "turn. Head them i0, q0, i1, q1 and so on to say for certain."
    )
    is_certain = len(columns) == 2 or channels
    return TableLayout(first, delimiter, width, columns, warnings=() if is_certain else (warning,))


def _first_sample(rows: list[list[str]], index: int) -> int:
    """Return where the samples begin, given the first row that is all numbers."""
    row, later = rows[index], rows[index + 1 : index + 2]
    # pandas heads unnamed columns with 0, 1, 2 and so on, after a blank one for its index.
    names = row if row[0] else row[1:]
    if later and names == [str(number) for number in range(len(names))]:
        are_counts = all(cell.lstrip("-").isdecimal() for cell in later[0])
        if not row[0] or not are_counts:
            return index + 1
    # An earlier row that opens with a number is a sample with a mistake in it, not a heading.
    spoilt = takewhile(
        lambda each: len(each) == len(row) and read_number(each[0]) is not None,
        reversed(rows[:index]),
    )
    return index - len(list(spoilt))


def _signal_columns(heading: list[str], rows: list[list[str]], width: int) -> list[int]:
    """Return the columns after any that count samples or time."""
    first = 0
    while first < min(2, width - 1):
        if heading:
            is_counter = bool(_COUNTER.fullmatch(heading[first]))
        else:
            # A ramp that would leave an odd number of columns is more likely a signal.
            cells = [row[first] for row in rows if len(row) > first]
            is_counter = (width - first) % 2 == 1 and _is_clock(cells)
        if not is_counter:
            break
        first += 1
    return list(range(first, width))


def _is_clock(cells: list[str]) -> bool:
    if all(":" in cell for cell in cells):
        return True
    values = np.array([read_number(cell) for cell in cells], complex).real
    with np.errstate(all="ignore"):
        steps = np.diff(values)
        return bool(len(steps) > 1 and np.all(np.abs(steps - steps[0]) < 0.5 * steps[0]))


def _check_can_alternate(name: str, heading: list[str], count: int) -> None:
    if polar := next(filter(_POLAR.search, heading), None):
        raise InputError(
            f"{name} has a column '{polar[:40]}', but sdrkit needs I and Q. Save the real and "
            "imaginary parts."
        )
    if count % 2:
        raise InputError(
            f"{name} has {count} column{'s' * (count > 1)} of real numbers, which do not pair up "
            "as I and Q. Give each channel two columns, headed i0, q0, i1, q1 and so on."
        )
