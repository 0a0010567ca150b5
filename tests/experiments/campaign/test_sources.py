import json
from pathlib import Path

import pytest

from sdrkit.experiments.campaign.sources import find_recordings
from tests.campaigns import record


@pytest.fixture(autouse=True)
def night(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("r10", "r9", "día 2/r[1]"):
        record(Path("night", name), frames=1)
    for name in ("old.mat", "summary.json", "symbols.npy", "results.csv", "LICENSE", "._r9.mat"):
        Path("night", name).write_text("x")


def names(*typed):
    return [source.name.removeprefix("night/") for source in find_recordings(typed)]


def test_a_folder_stands_for_every_recording_under_it_in_natural_order():
    expected = ["día 2/r[1].sigmf-meta", "old.mat", "r9.sigmf-meta", "r10.sigmf-meta"]
    assert names("night") == expected


def test_a_recording_named_in_many_ways_counts_once():
    typed = ["night/r9", "night/r9.sigmf-data", "night/r9.*", Path("night/r9.sigmf-meta").resolve()]
    assert names(*typed) == ["r9.sigmf-meta"]


def test_a_pattern_gives_a_recording_for_each_match_and_can_go_down_folders():
    assert names("night/r*.sigmf-meta") == ["r9.sigmf-meta", "r10.sigmf-meta"]
    assert len(names("**/*.sigmf-data")) == 3


def test_brackets_in_a_name_are_no_pattern():
    assert names("night/día 2/r[1]") == ["día 2/r[1].sigmf-meta"]


def test_a_name_that_matches_nothing_is_kept_for_its_error():
    assert names("night/r11", "night/*.wav") == ["*.wav", "r11"]


def test_the_channels_of_a_collection_are_not_recordings_of_their_own():
    streams = [{"name": "r9"}, {"name": "r10"}]
    collection = {"collection": {"core:version": "1.2.0", "core:streams": streams}}
    Path("night/all.sigmf-collection").write_text(json.dumps(collection))
    assert names("night") == ["all.sigmf-collection", "día 2/r[1].sigmf-meta", "old.mat"]
