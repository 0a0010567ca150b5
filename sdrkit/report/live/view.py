"""The receiver's end of the live view. Nothing here ever makes the receiver wait."""

import importlib.util
import multiprocessing
import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection

from sdrkit.core.errors import InputError
from sdrkit.experiments.receiving.monitor import Monitor, Snapshot

HOST, _USUAL_PORT = "127.0.0.1", 5006
_UPDATE_SECONDS = 0.15
GRACE_SECONDS = 4.0
# All that the server says, once each: a browser has asked for the page, and it has loaded it.
ASKED, LOADED = "asked", "loaded"


@dataclass(frozen=True)
class Update:
    snapshot: Snapshot | None
    is_last: bool = False


class LiveView:
    """Serves the page for as long as it is open. Feed `monitor`, and call `finish` at the end."""

    def __init__(self, title: str) -> None:
        if importlib.util.find_spec("bokeh") is None:
            raise InputError("--live needs Bokeh. Install sdrkit's live extra: pip install bokeh.")
        self.monitor = Monitor()
        self._is_finished = threading.Event()
        self._heard: set[str] = set()
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        # The port is open from here on, so an early browser waits and is not refused.
        with _listen() as listener, far_end, _ctrl_c_ignored():
            self.url = f"http://{HOST}:{listener.getsockname()[1]}/"
            self._server = context.Process(
                target=_serve, args=(listener, far_end, title), daemon=True
            )
            self._server.start()
        self._sender = threading.Thread(target=self._send, daemon=True)
        self._sender.start()

    def __enter__(self) -> "LiveView":
        return self

    def __exit__(self, *_: object) -> None:
        """Give an open page a moment to draw the last update, which it then keeps."""
        try:
            self.finish()
            if self._hear(ASKED, 0):
                self._sender.join(GRACE_SECONDS)
                if not self._sender.is_alive():
                    self._pipe.close()
                    self._server.join(GRACE_SECONDS)
        finally:
            self._server.kill()
            self._server.join()
            self._sender.join()
            self._pipe.close()

    @property
    def is_serving(self) -> bool:
        return self._server.is_alive()

    def wait_for_browser(self, seconds: float) -> bool:
        """Return whether a browser has loaded the page by then."""
        return self._hear(LOADED, seconds)

    def finish(self) -> None:
        self._is_finished.set()

    def _hear(self, word: str, seconds: float) -> bool:
        with suppress(EOFError, OSError):
            while word not in self._heard and self._pipe.poll(seconds):
                self._heard.add(self._pipe.recv())
        return word in self._heard

    def _send(self) -> None:
        """While the server is slow this thread waits, and the updates in between are skipped."""
        with suppress(OSError):
            while not self._is_finished.wait(_UPDATE_SECONDS):
                if snapshot := self.monitor.snapshot():
                    self._pipe.send(Update(snapshot))
            self._pipe.send(Update(self.monitor.snapshot(), is_last=True))


def _listen() -> socket.socket:
    try:
        return socket.create_server((HOST, _USUAL_PORT))
    except OSError:
        return socket.create_server((HOST, 0))


@contextmanager
def _ctrl_c_ignored() -> Iterator[None]:
    """The server inherits this, so that it outlives the Ctrl-C which ends a run."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def _serve(listener: socket.socket, pipe: Connection, title: str) -> None:
    """Runs in the server's process, so that the receiver's never imports Bokeh."""
    if hasattr(os, "nice"):
        os.nice(5)
    from threadpoolctl import threadpool_limits

    from sdrkit.report.live.server import serve

    with threadpool_limits(1):
        serve(listener, pipe, title)
