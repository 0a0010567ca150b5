"""The receiver's settings, as an experiment file and a recording hold them."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, PlainSerializer

from sdrkit.calibration.tracking.settings import TrackingSettings
from sdrkit.core.methods import method_name
from sdrkit.link.receiver import DEFAULT_BEAM_INTERVAL
from sdrkit.recordings.descriptions.schema import FileModel, Seconds


def _name_or_callable(value: object) -> object:
    if isinstance(value, str) or callable(value):
        return value
    raise ValueError(f"'{value}' is not the name of a method")


def _count_or_auto(value: object) -> object:
    text = str(value).strip().lower()
    if value is None or text == "none":
        return None
    if text == "auto" or text.lstrip("-").isdecimal():
        return text if text == "auto" else int(text)
    raise ValueError(f"'{value}' is not a number of outputs. Give a whole number, or auto")


def _tracking_or_off(value: object) -> object:
    if value is False or value == "off":
        return None
    return {"source": value} if isinstance(value, str) else {} if value is True else value


Method = Annotated[Any, BeforeValidator(_name_or_callable), PlainSerializer(method_name)]


class ReceiverSettings(FileModel):
    nc: Annotated[int | Literal["auto"] | None, BeforeValidator(_count_or_auto)] = None
    first_stage: Method = "wideband"
    second_stage: Method = "lmmse"
    estimator: Method = "delay"
    beam_interval: Seconds = DEFAULT_BEAM_INTERVAL
    tracking: Annotated[TrackingSettings | None, BeforeValidator(_tracking_or_off)] = None
