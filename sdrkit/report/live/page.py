"""One browser's page. It is sent a picture only when it has nearly caught up."""

import math
import time
from html import escape
from typing import Any

from bokeh.layouts import column
from bokeh.models import CustomJS, Div

from sdrkit.report.live.pictures import FINISHED, Picture
from sdrkit.report.live.plots import Plots

_MOST_UNDRAWN = 2
# Each plot that moves costs a browser about the same, so most of them move only this often.
_SLOW_PLOTS_SECONDS = 1.0
# A hidden tab has no animation frames, so it never answers and is sent nothing more.
_ANSWER = "const count = sent.tags; requestAnimationFrame(() => { drawn.tags = [...count] })"
_STYLE = """
:host { font: 14px/1.4 system-ui, sans-serif; color: #1d2430 }
h1 { font-size: 1.3rem; margin: 0; overflow-wrap: anywhere }
h1 small { color: #566070; font-weight: 400; margin-left: 1rem }
dl { display: flex; flex-wrap: wrap; gap: 0.3rem 2.2rem; margin: 0.5rem 0 }
dt { color: #566070; font-size: 0.8rem }
dd { margin: 0; font-size: 1.1rem; font-variant-numeric: tabular-nums }
p { background: #fff6e0; border-left: 4px solid #e0a000; padding: 0.3rem 0.8rem; margin: 0.3rem 0 }
"""
_TEMPLATE = '{% block preamble %}<link rel="icon" href="data:,">{% endblock %}'


class Page:
    def __init__(self, document: Any, title: str) -> None:
        self._document, self._title = document, f"sdrkit: {title}"
        self._plots: Plots | None = None
        self._shown: Picture | None = None
        self._shown_in_full: Picture | None = None
        self._shown_in_full_at = -math.inf
        self._is_loaded = False
        self._heading = Div(name="heading", disable_math=True, stylesheets=[_STYLE], tags=[0])
        self._heading.text = _heading(self._title, Picture("Starting"))
        self._top = column(self._heading, sizing_mode="stretch_width", margin=12, tags=[0])
        # The two tags count the pictures that were sent, and those that the browser has drawn.
        counts = {"sent": self._heading, "drawn": self._top}
        self._heading.js_on_change("tags", CustomJS(args=counts, code=_ANSWER))
        document.title, document.template = self._title, _TEMPLATE
        document.add_root(self._top)
        document.on_event("document_ready", self._note_loaded)
        if hasattr(document, "config"):
            # The page keeps its last picture when the command ends, with no alarm over it.
            document.config.update(reconnect_session=False, notify_connection_status=False)

    @property
    def is_closed(self) -> bool:
        context = self._document.session_context
        return self._is_loaded and not (context and context.session.connection_count)

    @property
    def is_ready(self) -> bool:
        return self._is_loaded and self._undrawn < _MOST_UNDRAWN

    def has_drawn(self, picture: Picture) -> bool:
        return picture is self._shown_in_full and not self._undrawn

    def show(self, picture: Picture) -> None:
        now = time.monotonic()
        in_full = picture.state == FINISHED or now - self._shown_in_full_at >= _SLOW_PLOTS_SECONDS
        if picture is (self._shown_in_full if in_full else self._shown):
            return
        self._document.hold("combine")
        if picture.setup and self._plots is None:
            self._plots = Plots(picture.setup)
            self._plots.show_all(picture)
            # As a root of their own, the plots are not laid out again when the heading changes.
            self._document.add_root(self._plots.layout)
        elif self._plots and in_full:
            self._plots.show_all(picture)
        elif self._plots:
            self._plots.show_quick(picture)
        self._shown = picture
        if in_full:
            self._shown_in_full, self._shown_in_full_at = picture, now
        self._heading.update(text=_heading(self._title, picture), tags=[self._heading.tags[0] + 1])
        self._document.unhold()

    @property
    def _undrawn(self) -> int:
        return self._heading.tags[0] - self._top.tags[0]

    def _note_loaded(self, event: object) -> None:
        self._is_loaded = True


def _heading(title: str, picture: Picture) -> str:
    facts = (f"<div><dt>{escape(k)}</dt><dd>{escape(v)}</dd></div>" for k, v in picture.facts)
    warnings = (f"<p>{escape(warning)}</p>" for warning in picture.warnings)
    return (
        f"<h1>{escape(title)}<small>{picture.state}</small></h1>"
        f"<dl>{''.join(facts)}</dl>{''.join(warnings)}"
    )
