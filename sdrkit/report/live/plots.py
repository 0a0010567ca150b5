"""The live view's plots. Each draws from a named source, whose data is all that changes."""

from typing import Any

from bokeh.layouts import column, row
from bokeh.models import AdaptiveTicker, ColumnDataSource, FactorRange, LinearColorMapper, Range1d
from bokeh.palettes import Category10_10 as COLOURS
from bokeh.palettes import interp_palette
from bokeh.plotting import figure
from bokeh.transform import factor_cmap

from sdrkit.calibration.survey.levels import SILENCE_DBFS
from sdrkit.experiments.receiving.monitor import DROPPED, MOST_STREAMS, Setup
from sdrkit.report.live.pictures import DENSEST, LOWEST_BEAM_DB, REACH, Picture

_WIDTH, _HEIGHT = 620, 210
_EVENT_KINDS = (DROPPED, "Q: captured energy", "Q: beam interval", "Q: first frame")
_QUICK_SOURCES = ("symbols", "angles")


class Plots:
    def __init__(self, setup: Setup) -> None:
        streams = range(min(setup.streams, MOST_STREAMS))
        columns = {
            "symbols": [f"stream{stream}" for stream in streams],
            "course": ["time", "share", *(f"evm{stream}" for stream in streams)],
            "latest": ["time", "share", *(f"evm{stream}" for stream in streams)],
            "events": ["time", "kind"],
            "angles": ["azimuth", "share"],
            "chains": ["channel", "power", "raw_phase", "phase"],
        }
        self._setup = setup
        self._sources = {
            name: ColumnDataSource({key: [] for key in keys}, name=name)
            for name, keys in columns.items()
        }
        self._ranges = {name: Range1d(0, 1) for name in ("time", "evm", "share", "power")}
        self._kinds = FactorRange(*_EVENT_KINDS)
        over_time = column(self._evm(streams), self._share(), self._events())
        across = column(self._angles(), self._powers(), self._phases())
        wrap = {"styles": {"flex-wrap": "wrap", "max-width": "95vw"}}
        constellations = row(*map(self._constellation, streams), **wrap)
        self.layout = column(constellations, row(over_time, across, **wrap), margin=(0, 12))

    def show_quick(self, picture: Picture) -> None:
        """Move only the plots that someone turning an antenna watches."""
        for name in _QUICK_SOURCES:
            if name in picture.columns:
                self._sources[name].data = picture.columns[name]

    def show_all(self, picture: Picture) -> None:
        kinds = picture.columns["events"]["kind"]
        self._kinds.factors = list(dict.fromkeys([*self._kinds.factors, *kinds]))
        for name, columns in picture.columns.items():
            self._sources[name].data = columns
        for name, (start, end) in picture.limits.items():
            self._ranges[name].update(start=start, end=end)

    def _constellation(self, stream: int) -> Any:
        square = {"x_range": (-REACH, REACH), "y_range": (-REACH, REACH)}
        plot = _figure(f"Stream {stream}", width=240, height=255, min_border_left=10, **square)
        plot.axis.visible = plot.grid.visible = False
        shades = interp_palette(["#ffffff", COLOURS[stream]], DENSEST + 3)
        colours = LinearColorMapper(["#ffffff", *shades[3:]], low=-0.5, high=DENSEST + 0.5)
        place = {"x": -REACH, "y": -REACH, "dw": 2 * REACH, "dh": 2 * REACH}
        plot.image(
            f"stream{stream}", source=self._sources["symbols"], color_mapper=colours, **place
        )
        ideal = self._setup.modulation.points
        plot.scatter(ideal.real.copy(), ideal.imag.copy(), marker="cross", size=5, color="black")
        return plot

    def _evm(self, streams: range) -> Any:
        plot = self._over_time(f"EVM against {self._setup.evm_reference} (dB)", self._ranges["evm"])
        for stream in streams:
            self._trace(plot, f"evm{stream}", COLOURS[stream])
        return plot

    def _share(self) -> Any:
        plot = self._over_time("Energy that Q captures (%)", self._ranges["share"])
        self._trace(plot, "share", "#404040")
        return plot

    def _events(self) -> Any:
        plot = self._over_time("Renewals of Q, and dropped blocks", self._kinds)
        colours = factor_cmap("kind", [COLOURS[3]], [DROPPED], nan_color="#566070")
        ticks = {"height": 0.6, "width": 2, "width_units": "screen", "line_color": None}
        plot.rect("time", "kind", fill_color=colours, source=self._sources["events"], **ticks)
        plot.xaxis.visible, plot.xaxis.formatter.use_scientific = True, False
        plot.xaxis.axis_label = "time in the signal (s)"
        return plot

    def _angles(self) -> Any:
        doubts = ["not calibrated"] * (self._setup.calibration is None)
        doubts += ["a half-wavelength line assumed"] * (self._setup.array is None)
        title = "; ".join(["Angular spectrum (dB)", *doubts])
        plot = _figure(title, x_range=(-90, 90), y_range=(LOWEST_BEAM_DB, 1))
        # The overlay has a canvas of its own, so a new line repaints no axis, grid or label.
        style = {"color": COLOURS[3], "width": 2, "level": "overlay"}
        plot.line("azimuth", "share", source=self._sources["angles"], **style)
        plot.xaxis.ticker = list(range(-90, 91, 30))
        plot.xaxis.axis_label = "azimuth from broadside (deg)"
        return plot

    def _powers(self) -> Any:
        plot = self._by_channel("Power of each chain (dBFS)", self._ranges["power"])
        source = self._sources["chains"]
        plot.yaxis.ticker.desired_num_ticks = 5
        plot.vbar("channel", 0.6, "power", SILENCE_DBFS, source=source, color="#7f9cc0")
        return plot

    def _phases(self) -> Any:
        source, is_calibrated = self._sources["chains"], self._setup.calibration is not None
        key = ": rings before calibration, dots after" * is_calibrated
        plot = self._by_channel(f"Phase of each chain (deg){key}", (-200, 200))
        if is_calibrated:
            plot.scatter("channel", "raw_phase", source=source, size=8, color="grey", fill_alpha=0)
        plot.scatter("channel", "phase", source=source, size=8, color=COLOURS[3])
        plot.yaxis.ticker = list(range(-180, 181, 180))
        plot.xaxis.axis_label = "channel"
        return plot

    def _trace(self, plot: Any, name: str, colour: str) -> None:
        plot.line("time", name, source=self._sources["course"], color=colour, width=1.5)
        plot.scatter("time", name, source=self._sources["latest"], color=colour, size=5)

    def _over_time(self, title: str, y_range: Any) -> Any:
        plot = _figure(title, x_range=self._ranges["time"], y_range=y_range, min_border_left=120)
        plot.xaxis.visible = False
        return plot

    def _by_channel(self, title: str, y_range: Any) -> Any:
        plot = _figure(title, x_range=(-0.6, self._setup.antennas - 0.4), y_range=y_range)
        plot.xaxis.ticker = AdaptiveTicker(
            min_interval=1, desired_num_ticks=8, mantissas=[1], base=2, num_minor_ticks=0
        )
        return plot


def _figure(title: str, **settings: Any) -> Any:
    settings = {"width": _WIDTH, "height": _HEIGHT, "min_border_left": 50} | settings
    plot = figure(title=title, tools="", toolbar_location=None, **settings)
    # Most of a browser's time goes on tick labels, so there are few.
    if not isinstance(plot.y_range, FactorRange):
        plot.yaxis.ticker.desired_num_ticks = 3
    plot.axis.minor_tick_line_color = None
    plot.axis.axis_label_text_font_style = "normal"
    return plot
