"""Printing. Results go to standard output; progress, warnings and errors to standard error."""

import json
import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from sdrkit.core.plain_data import plain_data

if TYPE_CHECKING:
    from sdrkit.core.streams import StreamSettings


def printable(text: object) -> str:
    """Escape control characters, so that a user's text cannot drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(text))


def print_error(message: str) -> None:
    print(f"error: {printable(message)}", file=sys.stderr)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)


class LogPrinter(logging.Handler):
    """Prints what the library logs, which is what has no result to go into."""

    def emit(self, record: logging.LogRecord) -> None:
        print_warnings([record.getMessage()])


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(plain_data(result), indent=2))


def print_table(rows: Iterable[Sequence[object]], header: Sequence[str] | None = None) -> None:
    """Print aligned columns. Without a header, each row is a label and its value."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(
        box=box.SIMPLE_HEAD if header else None, show_header=bool(header), show_edge=False
    )
    for title in header or ("", ""):
        table.add_column(Text(printable(title)), overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def settings_rows(settings: "StreamSettings") -> list[tuple[str, object]]:
    gains = list(dict.fromkeys(settings.gains_db or ()))
    rows = {
        "radio": settings.radio,
        "channels": settings.channels,
        "sample rate": settings.sample_rate and f"{settings.sample_rate / 1e6:.9g} MS/s",
        "frequency": settings.frequency and f"{settings.frequency / 1e6:.9g} MHz",
        "gain": gains and f"{', '.join(f'{gain:g}' for gain in gains)} dB",
    }
    return [(label, value) for label, value in rows.items() if value]


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Give a function that takes the share of the work done. Only a terminal shows the bar."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(printable(label)), total=1.0)
        yield lambda share: bar.update(task, completed=share)
