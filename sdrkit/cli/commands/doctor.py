from typing import Annotated

import typer

from sdrkit.cli import options
from sdrkit.cli.output import print_json, print_table, print_warnings, settings_rows


def command(
    radio: Annotated[
        str | None, typer.Option(metavar="URI", help=f"Also test this radio: {options.URI_HELP}")
    ] = None,
    channels: options.Channels = None,
    sample_rate: options.SampleRate = None,
    frequency: options.Frequency = None,
    gain: options.Gain = None,
    as_json: options.Json = False,
) -> None:
    """Check this installation, and a radio if one is named. Nothing is searched for or sent."""
    from sdrkit.experiments.lab.doctor import Check, check_installation, check_radio
    from sdrkit.radios.registry import open_radio

    checks, warnings = list(check_installation()), []
    if radio:
        request = {"channels": channels, "sample_rate": sample_rate, "frequency": frequency}
        with open_radio(radio, gain_db=gain, tx_channels=0, **request) as opened:
            rows = settings_rows(opened.settings)
            applied = ", ".join(str(value) for label, value in rows if label != "channels")
            checks += [Check("settings", "ok", applied), *check_radio(opened)]
        warnings = opened.warnings
    is_healthy = all(check.status != "failed" for check in checks)
    if as_json:
        print_json({"ok": is_healthy, "checks": list(map(vars, checks)), "warnings": warnings})
    else:
        table = [(check.name, check.status, check.detail) for check in checks]
        print_table(table, ("check", "result", "detail"))
    print_warnings(warnings)
    if not is_healthy:
        raise typer.Exit(1)
