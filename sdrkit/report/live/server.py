"""The live view's server: updates come down a pipe, and go out to each browser at its own pace."""

import asyncio
import logging
import socket
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from bokeh.application import Application
from bokeh.application.handlers import FunctionHandler
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.settings import settings
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop

from sdrkit.report.live.page import Page
from sdrkit.report.live.pictures import Picture, picture_of
from sdrkit.report.live.view import ASKED, GRACE_SECONDS, HOST, LOADED, Update

_POLL_MILLISECONDS = 40


class _Feed:
    """Holds the latest update only. Its picture is worked out when a page asks, and once."""

    def __init__(self, pipe: Connection, title: str) -> None:
        self._pipe, self._title = pipe, title
        self._latest = Update(None)
        self._pictured: tuple[Update, Picture] | None = None
        self._pages: dict[Any, Page] = {}
        self._said: set[str] = set()

    def read(self) -> None:
        """Return when the receiver's process closes the pipe, or dies."""
        with suppress(EOFError, OSError):
            while True:
                update = self._pipe.recv()
                self._latest = Update(update.snapshot or self._latest.snapshot, update.is_last)

    def open_page(self, document: Any) -> None:
        self._pages[document] = page = Page(document, self._title)
        document.add_periodic_callback(lambda: self._refresh(page), _POLL_MILLISECONDS)
        document.on_session_destroyed(lambda context: self._pages.pop(document, None))
        self._say(ASKED)

    @property
    def is_shown_everywhere(self) -> bool:
        return all(p.is_closed or p.has_drawn(self._picture()) for p in self._pages.values())

    def _refresh(self, page: Page) -> None:
        if page.is_ready:
            page.show(self._picture())
            self._say(LOADED)

    def _say(self, word: str) -> None:
        if word not in self._said:
            self._said.add(word)
            with suppress(OSError):
                self._pipe.send(word)

    def _picture(self) -> Picture:
        update = self._latest
        if self._pictured is None or self._pictured[0] is not update:
            self._pictured = update, picture_of(update.snapshot, update.is_last)
        return self._pictured[1]


def serve(listener: socket.socket, pipe: Connection, title: str) -> None:
    # Whatever the environment says, scripts come from this server and never from a CDN.
    settings.resources = "server"
    logging.getLogger("bokeh").setLevel(logging.ERROR)
    logging.getLogger("tornado").setLevel(logging.ERROR)
    asyncio.run(_serve(listener, _Feed(pipe, title)))


async def _serve(listener: socket.socket, feed: _Feed) -> None:
    port = listener.getsockname()[1]
    application = BokehTornado(
        {"/": Application(FunctionHandler(feed.open_page))},
        extra_websocket_origins=[f"{HOST}:{port}", f"localhost:{port}"],
    )
    http = HTTPServer(application)
    listener.setblocking(False)
    http.add_socket(listener)
    BaseServer(IOLoop.current(), application, http).start()
    await asyncio.to_thread(feed.read)
    deadline = time.monotonic() + GRACE_SECONDS
    while not feed.is_shown_everywhere and time.monotonic() < deadline:
        await asyncio.sleep(_POLL_MILLISECONDS / 1e3)
    # Messages still on their way are cancelled now, which Tornado would log as errors.
    logging.disable()
