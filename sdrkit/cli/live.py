"""The `--live` flag of `run` and `replay`."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Annotated

import typer

from sdrkit.cli.output import print_warnings, printable

if TYPE_CHECKING:
    from sdrkit.experiments.receiving.monitor import Monitor
    from sdrkit.report.live.view import LiveView

Live = Annotated[bool, typer.Option("--live", help="Watch in a browser, served on 127.0.0.1.")]

_BROWSER_SECONDS = 10.0


@contextmanager
def live_view(title: str | None, can_wait: bool = False) -> Iterator["Monitor | None"]:
    """Serve a page, if it has a title. In a terminal, open it first and keep it up afterwards.

    Work that `can_wait` gives the user a moment to open the page by hand.
    """
    if title is None:
        yield None
        return
    from sdrkit.report.live.view import LiveView

    with LiveView(printable(title)) as view:
        print(f"Live view: {view.url}", file=sys.stderr, flush=True)
        if (sys.stderr.isatty() and _open_browser(view.url)) or can_wait:
            view.wait_for_browser(_BROWSER_SECONDS)
        yield view.monitor
        view.finish()
        if not view.is_serving:
            print_warnings(["The live view's server ended early. The results are not affected."])
        elif all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr)):
            _stay_up(view)


def _open_browser(url: str) -> bool:
    # Without a desktop, webbrowser would start a text browser in this very terminal.
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys():
        return False
    import webbrowser

    # Some browsers return only when they are closed.
    threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
    return True


def _stay_up(view: "LiveView") -> None:
    with suppress(KeyboardInterrupt):
        print(f"The page stays up at {view.url} until Ctrl-C.", file=sys.stderr, flush=True)
        while view.is_serving:
            time.sleep(0.2)
