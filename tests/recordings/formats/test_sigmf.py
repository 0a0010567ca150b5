import json

import numpy as np
import pytest
import sigmf

from sdrkit.core.errors import InputError
from sdrkit.core.geometry import SPEED_OF_LIGHT
from sdrkit.recordings.descriptions.array_files import load_array
from sdrkit.recordings.reader import open_recording
from tests.recordings.forms import DATATYPES, noise, write_sigmf

PLACES = [[0, 0.1 * k, 0.02] for k in range(3)]
POINTS = [{"point": place} for place in PLACES]


def capture(start, index=None, **others):
    return {"core:sample_start": start, "core:global_index": index} | others


def spans(recording):
    return [(block.start, block.length) for block in recording.blocks()]


def write_collection(folder, streams, **others):
    path = folder / "all.sigmf-collection"
    path.write_text(json.dumps({"collection": {"core:streams": streams} | others}))
    return path


@pytest.mark.parametrize("datatype", DATATYPES)
def test_each_datatype_is_scaled_as_the_sigmf_package_scales_it(datatype, tmp_path, rng):
    path = write_sigmf(tmp_path / "rec", noise(rng), datatype)
    expected = sigmf.fromfile(path).read_samples().T
    assert np.allclose(open_recording(path).read(), expected, rtol=0, atol=2e-7)


@pytest.mark.parametrize(
    ("top", "captures", "expected", "gaps"),
    [
        ({}, [], [(0, 500)], 0),
        ({}, [capture(0, 0), capture(200, 1000)], [(0, 200), (1000, 300)], 1),
        ({}, [capture(0, 70), capture(200)], [(70, 200), (270, 300)], 0),
        ({}, [capture(0), capture(500, 900), capture(600, 2000)], [(0, 500)], 0),
        ({}, [capture(20)], [(0, 500)], 0),
        ({"core:offset": 1000}, [capture(1000), capture(1100)], [(1000, 100), (1100, 400)], 0),
        ({"core:offset": 1000}, [capture(0), capture(100)], [(0, 100), (100, 400)], 0),
    ],
)
def test_blocks_start_where_the_capture_segments_say(top, captures, expected, gaps, tmp_path, rng):
    recording = open_recording(write_sigmf(tmp_path / "r", noise(rng), top=top, captures=captures))
    assert (spans(recording), recording.gaps) == (expected, gaps)


def test_channels_that_lost_different_samples_stay_aligned(tmp_path):
    clock = np.arange(1000, dtype=np.complex64)
    write_sigmf(tmp_path / "a", clock[None, 10:], captures=[capture(0, 10)])
    kept = np.delete(clock, slice(300, 400))
    write_sigmf(tmp_path / "b", kept[None], captures=[capture(0, 0), capture(300, 400)])
    recording = open_recording(write_collection(tmp_path, [["a", "hash"], {"name": "b"}]))
    assert spans(recording) == [(10, 290), (400, 600)]
    assert np.array_equal(recording.read(), [kept[10:], kept[10:]])


@pytest.mark.parametrize("points", [POINTS, PLACES])
def test_spatial_geometry_becomes_an_array_in_wavelengths(points, tmp_path, rng):
    first = capture(0, **{"core:frequency": 2e9, "spatial:element_geometry": points})
    recording = open_recording(write_sigmf(tmp_path / "rec", noise(rng), captures=[first]))
    positions = load_array(recording.description["array"]).positions
    assert np.allclose(positions, np.array(PLACES) * 2e9 / SPEED_OF_LIGHT)


@pytest.mark.parametrize("where", ["collection", "own element", "whole array"])
def test_a_collection_orders_its_channels_and_elements_by_channel_index(where, tmp_path, rng):
    samples = noise(rng)
    for k, name in enumerate("cab"):
        points = {"collection": None, "own element": POINTS[k : k + 1], "whole array": POINTS}
        first = capture(0, **{"spatial:element_geometry": points[where]})
        top = {"spatial:channel_index": k}
        write_sigmf(tmp_path / name, samples[k : k + 1], top=top, captures=[first])
    nominal = {"spatial:element_geometry": POINTS if where == "collection" else POINTS[::-1]}
    recording = open_recording(
        write_collection(tmp_path, ["a", "b", "c"], **nominal), frequency=2e9
    )
    assert np.array_equal(recording.read(), samples)
    assert recording.description["array"]["positions"] == PLACES


def test_an_element_of_unknown_place_leaves_the_array_unknown(tmp_path, rng):
    first = capture(0, **{"spatial:element_geometry": [*POINTS[:2], {"unknown": True}]})
    assert not open_recording(write_sigmf(tmp_path / "r", noise(rng), captures=[first])).description


@pytest.mark.parametrize(
    ("top", "captures", "words"),
    [
        ({}, [capture(k, **{"core:frequency": 1e9 + k}) for k in (0, 9)], "retuned"),
        ({}, [capture(0, **{"spatial:phase_offset": 12.0})], "phase_offset was not applied"),
        ({}, [capture(0, **{"spatial:element_geometry": POINTS})], "Pass --frequency"),
        ({"core:trailing_bytes": 3}, None, "cut short"),
        ({}, [capture(0), capture(500), capture(900)], "cut short"),
        ({"core:extensions": [{"name": "x", "optional": False}]}, None, "extension 'x'"),
    ],
)
def test_what_is_read_in_part_gets_a_warning(top, captures, words, tmp_path, rng):
    recording = open_recording(write_sigmf(tmp_path / "r", noise(rng), top=top, captures=captures))
    assert words in recording.warnings[0]


@pytest.mark.parametrize(
    ("top", "captures", "cause"),
    [
        ({"core:datatype": "rf32_le"}, None, "not a type of complex sample"),
        ({"core:datatype": None}, None, "no core:datatype"),
        ({"core:version": "2.0.0"}, None, "Upgrade sdrkit"),
        ({"core:extensions": [{"name": "sdrkit", "version": "2.0.0"}]}, None, "Upgrade sdrkit"),
        ({"core:num_channels": 10**12}, None, "1 to 1,024"),
        ({"core:num_channels": 2.5}, None, "whole number"),
        ({"core:sample_rate": "fast"}, None, 'core:sample_rate is "fast"'),
        ({"core:sample_rate": 0}, None, "above 0"),
        ({"core:dataset": "../other.bin"}, None, "in the same folder"),
        ({"core:dataset": "/other.bin"}, None, "in the same folder"),
        ({"x": json.loads("[" * 40 + "]" * 40)}, None, "nested deeper"),
        ({}, [capture(0, **{"core:frequency": 1e299})], "core:frequency is 1e"),
        ({}, [capture(9), capture(0)], "in order"),
        ({}, [capture(0, **{"core:header_bytes": 10**9})], "no samples"),
    ],
)
def test_bad_metadata_is_refused_with_its_field(top, captures, cause, tmp_path, rng):
    with pytest.raises(InputError, match=cause):
        open_recording(write_sigmf(tmp_path / "r", noise(rng), top=top, captures=captures))


@pytest.mark.parametrize(
    ("text", "cause"),
    [("[" * 100_000, "nested deeper"), ("[]," * 2_000_000, "past the limit"), ("{\n,", "line 2")],
    ids=["deep", "wide", "broken"],
)
def test_metadata_that_cannot_be_parsed_is_refused(text, cause, tmp_path):
    (tmp_path / "r.sigmf-meta").write_text(text)
    with pytest.raises(InputError, match=cause):
        open_recording(tmp_path / "r")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_metadata_saved_by_a_windows_editor_is_read(encoding, tmp_path, rng):
    path = write_sigmf(tmp_path / "rec", noise(rng))
    path.write_text(path.read_text(), encoding=encoding)
    assert open_recording(path).samples == 500


@pytest.mark.parametrize(("author", "encoding"), [("Dvořák", "cp1250"), ("Иванов", "cp1251")])
def test_an_unknown_code_page_in_metadata_costs_only_a_warning(author, encoding, tmp_path, rng):
    path = write_sigmf(tmp_path / "rec", noise(rng), top={"core:author": "NAME"})
    path.write_text(path.read_text().replace("NAME", author), encoding=encoding)
    recording = open_recording(path)
    assert recording.samples == 500
    assert "code page" in recording.warnings[0]


@pytest.mark.parametrize(
    ("streams", "cause"),
    [([], "lists no"), (["a", "a"], "twice"), (["a", "b"], "b.sigmf-meta"), (["../a"], "folder")],
)
def test_a_collection_must_list_distinct_recordings_beside_it(streams, cause, tmp_path, rng):
    write_sigmf(tmp_path / "a", noise(rng))
    with pytest.raises(InputError, match=cause):
        open_recording(write_collection(tmp_path, streams))
