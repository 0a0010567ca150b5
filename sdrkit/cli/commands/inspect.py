from sdrkit.cli import link_output, options, receiver_options
from sdrkit.cli.output import print_json, print_table, print_warnings, printable, progress_bar


def command(
    recording: options.Recordings,
    calibration: options.CalibrationFile = None,
    array: options.Array = None,
    sample_rate: options.SampleRate = None,
    frequency: options.Frequency = None,
    format: options.Format = None,
    channels: options.Channels = None,
    variable: options.Variable = None,
    out: receiver_options.Out = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Show the health of any recording, and with --array the angles of its sources."""
    from threadpoolctl import threadpool_limits

    from sdrkit.calibration.health.inspection import inspect
    from sdrkit.experiments.lab.calibrate import blocks_of_one_kind
    from sdrkit.experiments.receiving.stored import array_for, calibration_for
    from sdrkit.recordings.reader import open_recording
    from sdrkit.report.chain_summaries import channel_table, inspection_facts, inspection_summary

    source = open_recording(
        recording,
        sample_rate=sample_rate,
        frequency=frequency,
        format=format,
        channels=channels,
        variable=variable,
    )
    errors, geometry = calibration_for(source, calibration), array_for(source, array)
    with link_output.results_folder(out, force, save_symbols=False) as folder:
        with progress_bar("Inspecting") as progress, threadpool_limits(1, user_api="blas"):
            blocks = blocks_of_one_kind(source, False, progress)
            seen = inspect(blocks, source.settings, calibration=errors, array=geometry)
        warnings = [*source.warnings, *seen.warnings]
        summary = inspection_summary(seen) | {
            "source": source.name,
            "gaps": source.gaps,
            "calibrated": errors is not None,
            "warnings": warnings,
        }
        if folder:
            from sdrkit.report.inspection_report import inspection_report

            folder.save(summary, inspection_report(seen, summary))
    if as_json:
        print_json(summary)
    else:
        print_table(inspection_facts(summary))
        print()
        header, rows = channel_table(summary)
        print_table(rows, header)
        if out:
            print(f"\nReport: {printable(out / 'report.html')}")
    print_warnings(warnings)
