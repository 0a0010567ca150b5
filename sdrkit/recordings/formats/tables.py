"""CSV and other text, with a row for each sample."""

import io
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from sdrkit.core.errors import InputError
from sdrkit.core.streams import StreamSettings
from sdrkit.recordings.descriptions.text import marked_encoding
from sdrkit.recordings.formats.table_layout import (
    TableLayout,
    find_layout,
    is_comment,
    read_number,
    split_cells,
)
from sdrkit.recordings.limits import MAX_LINE_CHARACTERS, check_channels
from sdrkit.recordings.recording import Recording, interleaved_segment
from sdrkit.recordings.storage import ByteRange, unpack

_OPENING_LINES, _OPENING_CHARACTERS = 200, 400_000
_BATCH_CHARACTERS = 1 << 20

_NumberedLine = tuple[int, str]


def open_table(file: ByteRange, channels: int | None) -> Recording:
    encoding = marked_encoding(file.read(0, 256)) or "utf-8"
    with file.open() as binary, io.TextIOWrapper(binary, encoding, errors="replace") as text:
        lines = _lines(file.name, text)
        opening = _take(islice(lines, _OPENING_LINES), _OPENING_CHARACTERS)
        layout = find_layout(file.name, [line for _, line in opening], channels)
        check_channels(file.name, layout.channels)
        data = unpack(file, _samples(file.name, layout, chain(opening[layout.first :], lines)))
    segment = interleaved_segment(data, np.dtype(np.float32), layout.channels)
    settings = StreamSettings(layout.channels)
    return Recording(file.name, settings, (segment,), warnings=layout.warnings)


def _lines(name: str, text: IO[str]) -> Iterator[_NumberedLine]:
    """Yield the lines that are not blank, with their numbers."""
    for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_CHARACTERS), ""), 1):
        if len(line) == MAX_LINE_CHARACTERS:
            raise InputError(
                f"{name}, line {number} is past the limit of {MAX_LINE_CHARACTERS:,} characters. "
                "Write a row for each sample, with columns for I and Q."
            )
        if line.strip(' \t\n,;"`\x1a'):
            yield number, line.strip(" \n")


def _take(lines: Iterator[_NumberedLine], characters: int) -> list[_NumberedLine]:
    taken = []
    for line in lines:
        taken.append(line)
        characters -= len(line[1])
        if characters <= 0:
            break
    return taken


def _samples(name: str, layout: TableLayout, lines: Iterator[_NumberedLine]) -> Iterator[bytes]:
    rows = (line for line in lines if not is_comment(line[1]))
    while batch := _take(rows, _BATCH_CHARACTERS):
        values = _read_plain(layout, batch)
        if values is None:
            values = np.array([_read_row(name, layout, *line) for line in batch])
        with np.errstate(over="ignore"):
            stored = values.astype(np.complex64) if layout.is_complex else values.real.astype("f4")
        yield stored.tobytes()


def _read_plain(layout: TableLayout, batch: list[_NumberedLine]) -> NDArray[Any] | None:
    """Read rows of plain real numbers at NumPy's speed, or return None."""
    rows, delimiter = [line for _, line in batch], layout.delimiter.strip(" ") or None
    try:
        values = np.loadtxt(rows, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    return values[:, layout.columns] if values.shape[1] == layout.width else None


def _read_row(name: str, layout: TableLayout, number: int, line: str) -> list[complex]:
    cells = split_cells(line, layout.delimiter, layout.width)
    if len(cells) != layout.width:
        raise InputError(
            f"{name}, line {number} has {len(cells)} column{'s' * (len(cells) != 1)}, where other "
            f"rows have {layout.width}. Correct or remove that line."
        )
    values = []
    for column in layout.columns:
        value = read_number(cells[column])
        if value is None or (value.imag and not layout.is_complex):
            raise InputError(
                f"{name}, line {number}: '{cells[column][:40]}' in column {column + 1} is not a "
                f"{'' if layout.is_complex else 'real '}number. Correct or remove that line."
            )
        values.append(value)
    return values
