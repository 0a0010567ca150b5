import warnings

import pytest

from sdrkit.core.errors import InputError
from sdrkit.report.study_results import save_study
from sdrkit.report.study_tables import panel_table, split_columns
from sdrkit.studies.curves import Panel, Series
from sdrkit.studies.runner import StudyResult
from sdrkit.studies.study import StudySettings


def result_of(y, **options):
    panel = Panel("title", "x", "y", [Series("curve", range(len(y)), y)], **options)
    return StudyResult("toy", StudySettings(), 0, [panel])


def test_a_table_shows_counts_in_full_and_means_with_their_margins():
    series = Series("a", [1, 2, 3], [2_490_368, 0.123456, float("nan")], [0, 0.0123, 1])
    header, rows = panel_table(Panel("title", "x", "y", [series]))
    assert [header, *rows] == [["x", "a"], ["1", "2490368"], ["2", "0.1235 +-0.012"], ["3", "-"]]


def test_each_part_of_a_wide_table_repeats_the_first_column():
    parts = split_columns(["x", "aaaa", "bbbb", "cccc"], [["1", "2", "3", "4"]], width=18)
    assert parts == [(["x", "aaaa", "bbbb"], [["1", "2", "3"]]), (["x", "cccc"], [["1", "4"]])]


def test_errors_of_exactly_zero_are_plotted_without_a_warning(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        save_study(result_of([0, 0], log_y=True), tmp_path)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_plot_that_cannot_be_written_gets_a_message(tmp_path):
    (tmp_path / "plot.png").mkdir()
    with pytest.raises(InputError, match=r"cannot write .*plot\.png"):
        save_study(result_of([1, 2]), tmp_path)
