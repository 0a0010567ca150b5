"""The report of a campaign."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sdrkit.experiments.campaign.campaign import Campaign
from sdrkit.experiments.campaign.rows import Row
from sdrkit.report import campaign_table
from sdrkit.report.figures import new_figure, side_legend
from sdrkit.report.page import Plot, Table, render_page

_MOST_STREAMS = 10


def campaign_report(campaign: Campaign) -> str:
    header, rows = campaign_table.short_table(campaign.rows)
    settings = [(flag, str(value)) for flag, value in campaign.settings.items()]
    return render_page(
        f"sdrkit: a campaign of {len(campaign.rows):,} recording(s)",
        [Table(campaign_table.campaign_facts(campaign)), Table(settings)],
        [_overview(campaign.rows)] if any(row.has_frames for row in campaign.rows) else [],
        campaign_table.campaign_warnings(campaign),
        details=Table(rows, header),
    )


def _overview(rows: Sequence[Row]) -> Plot:
    numbered = dict(enumerate(rows, start=1))
    offsets = {
        n: r.summary["cfo_hz"] / 1e3 for n, r in numbered.items() if r.summary and r.has_frames
    }
    angles = {
        n: a for n, r in numbered.items() if (a := campaign_table.strongest_angle(r)) is not None
    }
    others = {"offset (kHz)": offsets} | ({"angle (deg)": angles} if angles else {})
    figure, (evm, *panels) = new_figure(1 + len(others), 1, (9, 2.2 + 1.4 * len(others)), True)
    _draw_evm(evm, numbered)
    for axes, (label, values) in zip(panels, others.items(), strict=True):
        axes.plot(list(values), list(values.values()), ".", color="0.25")
        axes.set_ylabel(label)
        axes.ticklabel_format(useOffset=False)
    panels[-1].set(xlabel="recording (# in the table)", xlim=(0.5, len(rows) + 0.5))
    panels[-1].xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return Plot("Overview", figure, "Each recording's EVM, frequency offset and strongest path.")


def _draw_evm(axes: Axes, numbered: dict[int, Row]) -> None:
    evms = {number: campaign_table.stream_evms(row) for number, row in numbered.items()}
    for stream in range(min(max(map(len, evms.values())), _MOST_STREAMS)):
        points = {number: each[stream] for number, each in evms.items() if stream < len(each)}
        axes.plot(list(points), list(points.values()), ".", label=f"stream {stream}")
    if failed := [number for number, each in evms.items() if not each]:
        top = axes.get_xaxis_transform()
        axes.plot(failed, [1] * len(failed), "kx", transform=top, clip_on=False, label="no result")
    axes.set_ylabel("EVM (dB)")
    side_legend(axes)
