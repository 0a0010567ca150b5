"""The receiver's options, which `run`, `replay` and `batch` share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sdrkit.cli.options import method_from_argument, only_given, output_option, seconds_option
from sdrkit.core.errors import InputError
from sdrkit.recordings.descriptions.units import parse_hertz


def _method_option(help: str) -> Any:
    return typer.Option(metavar="NAME", help=f"{help}, or your own as package.module:name.")


Waveform = Annotated[
    str | None, typer.Option(metavar="W", help="default, renew, 802.11a or a waveform file.")
]
Nc = Annotated[
    str | None,
    typer.Option(
        metavar="N", help="Outputs of the first stage, or auto. By default 4, if it fits."
    ),
]
FirstStage = Annotated[
    str | None, _method_option("wideband (default), per-subcarrier, lsaa, pe-altmin, ss-svd")
]
SecondStage = Annotated[str | None, _method_option("lmmse (default), zero-forcing")]
Estimator = Annotated[
    str | None,
    _method_option(
        "delay (default), omp, mmse, kba, nkp, dft, los, iso, fblms, sfblms-l0, sfblms-l1"
    ),
]
BeamInterval = Annotated[float | None, seconds_option("The longest that Q is kept (102 ms).")]
Track = Annotated[
    str | None,
    typer.Option(
        metavar="FROM", help="Track drift: bursts, off, or a tone's offset such as '14 MHz'."
    ),
]
PayloadSeed = Annotated[
    int | None, typer.Option(min=0, help="The seed of the sent payload, which gives a BER.")
]
Threads = Annotated[int | None, typer.Option(min=1, help="Threads to use. By default, one a core.")]
Out = Annotated[Path | None, output_option("DIR", "Write summary.json and report.html here.")]
SaveSymbols = Annotated[
    bool, typer.Option("--save-symbols", help="Also write the equalised symbols to symbols.npy.")
]


def receiver_changes(
    nc: str | None,
    first_stage: str | None,
    second_stage: str | None,
    estimator: str | None,
    beam_interval: float | None,
) -> dict[str, Any]:
    """Return the receiver's settings that the command line gave, with own methods imported."""
    given = {
        "nc": nc,
        "first_stage": method_from_argument(first_stage),
        "second_stage": method_from_argument(second_stage),
        "estimator": method_from_argument(estimator),
        "beam_interval": beam_interval,
    }
    return only_given(given)


def tracking_changes(word: str | None) -> dict[str, Any]:
    if not word:
        return {}
    if word.lower() in ("off", "bursts"):
        return {"tracking": {"off": False, "bursts": {"source": "bursts"}}[word.lower()]}
    try:
        return {"tracking": {"source": "tone", "tone_frequency": parse_hertz(word)}}
    except ValueError as error:
        raise InputError(
            f"--track is '{word}'. Give bursts, off, or a tone's offset, as in 14e6."
        ) from error
