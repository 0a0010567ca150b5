import struct
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

from sdrkit.core.errors import InputError
from sdrkit.recordings.reader import open_recording
from tests.recordings.forms import matlab73, noise, pairs

WRITTEN_BY_MATLAB = Path(scipy.io.matlab.__file__).parent / "tests" / "data"


@pytest.fixture(params=["npz", "mat"])
def save(request, tmp_path):
    def save(**variables):
        path = tmp_path / f"rec.{request.param}"
        if request.param == "npz":
            np.savez(path, **variables)
        else:
            scipy.io.savemat(path, variables)
        return path

    return save


def test_real_matlab_files_are_read_as_scipy_reads_them(real_recordings):
    paths = sorted((real_recordings / "renew").glob("*.mat"))
    assert paths
    for path in paths:
        (matrix,) = (v for name, v in scipy.io.loadmat(path).items() if not name.startswith("_"))
        expected = matrix if matrix.shape[0] < matrix.shape[1] else matrix.T
        assert np.array_equal(open_recording(path).read(), expected.astype(np.complex64))


@pytest.mark.skipif(not WRITTEN_BY_MATLAB.is_dir(), reason="SciPy came without its test data")
@pytest.mark.parametrize("release", ["6.1_SOL2", "6.5.1_GLNX86", "7.1_GLNX86", "7.4_GLNX86"])
def test_complex_numbers_from_each_release_of_matlab_are_read(release):
    recording = open_recording(WRITTEN_BY_MATLAB / f"testcomplex_{release}.mat")
    assert recording.read()[0] == pytest.approx(np.exp(0.25j * np.pi * np.arange(9)), abs=1e-6)


@pytest.mark.skipif(not WRITTEN_BY_MATLAB.is_dir(), reason="SciPy came without its test data")
def test_an_hdf5_file_from_matlab_itself_is_read():
    recording = open_recording(WRITTEN_BY_MATLAB / "testhdf5_7.4_GLNX86.mat", channels=1)
    assert pairs(recording.read()).ravel() == pytest.approx(0.25 * np.pi * np.arange(8))


def test_the_insides_of_sparse_arrays_and_objects_are_not_samples(tmp_path):
    with h5py.File(tmp_path / "rec.mat", "w") as file:
        file["rx/data"] = np.ones(300, [("real", "f8"), ("imag", "f8")])
        file["rx"].attrs["MATLAB_sparse"] = 8
        file["taken"] = np.ones((1, 6), "u4")
        file["taken"].attrs["MATLAB_object_decode"] = 3
    with pytest.raises(InputError, match="no array of samples"):
        open_recording(tmp_path / "rec.mat")


def test_two_candidates_are_listed_with_the_flag_that_settles_it(save, rng):
    received = noise(rng)
    path = save(tx=noise(rng, 2), rx=received)
    with pytest.raises(InputError, match=r"'tx' \(2 x 500, complex\), 'rx' .* --variable"):
        open_recording(path)
    with pytest.raises(InputError, match="Did you mean 'rx'"):
        open_recording(path, variable="RX1")
    assert np.array_equal(open_recording(path, variable="rx").read(), received)


def test_a_variable_for_each_channel_is_joined_in_natural_order(save, rng):
    samples = noise(rng)
    path = save(ch10=samples[2], ch8=samples[0], ch9=samples[1])
    assert np.array_equal(open_recording(path, variable="ch*").read(), samples)
    assert np.array_equal(open_recording(path, variable="ch10,ch8").read(), samples[[2, 0]])


def test_a_time_axis_and_short_tables_are_not_candidates(save, rng):
    samples = noise(rng)
    path = save(t=np.arange(500.0), lts=np.ones(64, complex), rx=samples, fc=2.4e9, fs=30.72)
    recording = open_recording(path)
    assert np.array_equal(recording.read(), samples)
    assert (recording.settings.frequency, recording.settings.sample_rate) == (2.4e9, None)


def test_channels_settles_a_matrix_with_more_channels_than_samples(save, rng):
    samples = noise(rng, 40, 30)
    assert np.array_equal(open_recording(save(rx=samples), channels=40).read(), samples)


@pytest.mark.parametrize("shape", [(500, 6), (3000,)])
def test_real_numbers_are_taken_as_i_and_q_in_turn_only_when_asked(shape, save, rng):
    samples = noise(rng)
    path = save(rx=pairs(samples.T).reshape(shape))
    with pytest.raises(InputError, match="pass --channels"):
        open_recording(path)
    assert np.array_equal(open_recording(path, channels=3).read(), samples)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (np.ones((4, 5, 300), complex), "too many axes"),
        (np.ones((9, 9), complex), "no axis longer"),
        (np.ones((3, 300)), "not complex"),
        (np.ones((0, 4), complex), "no array of samples"),
        (np.ones((1100, 1200), np.complex64), "1 to 1,024"),
        ("text", "no array of samples"),
    ],
)
def test_a_wrongly_shaped_array_is_refused(value, cause, save):
    with pytest.raises(InputError, match=cause):
        open_recording(save(rx=value))


def test_pickled_objects_are_never_loaded(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "loaded").touch, ()

    np.save(tmp_path / "rec.npy", np.array([Trap()]))
    with pytest.raises(InputError, match="pickled"):
        open_recording(tmp_path / "rec.npy")
    assert not (tmp_path / "loaded").exists()


def test_an_npy_header_cannot_promise_more_than_the_file_holds(tmp_path):
    with (tmp_path / "rec.npy").open("wb") as file:
        header = {"descr": "<c8", "fortran_order": False, "shape": (4, 10**12)}
        np.lib.format.write_array_header_1_0(file, header)
        file.write(bytes(64))
    with pytest.raises(InputError, match="cut short"):
        open_recording(tmp_path / "rec.npy")


def test_big_endian_doubles_stored_as_small_integers_keep_their_value(tmp_path):
    def element(kind, body):
        return struct.pack(">II", kind, len(body)) + body + bytes(-len(body) % 8)

    parts = [
        element(6, struct.pack(">II", 0x806, 0)),
        element(5, struct.pack(">ii", 1, 3)),
        struct.pack(">HH4s", 2, 1, b"rx"),
        element(3, struct.pack(">3h", -300, 0, 5)),
        element(2, bytes([1, 2, 200])),
    ]
    path = tmp_path / "rec.mat"
    path.write_bytes(b"MATLAB 5.0".ljust(124) + b"\1\0MI" + element(14, b"".join(parts)))
    assert np.array_equal(open_recording(path).read(), scipy.io.loadmat(path)["rx"])


def test_hdf5_never_reads_from_another_file(tmp_path, rng):
    other = matlab73(tmp_path, noise(rng)).paths
    with h5py.File(tmp_path / "links.mat", "w") as file:
        file["linked"] = h5py.ExternalLink(other, "rx")
        file.create_dataset("outside", (300, 2), "f4", external=[(other, 0, 2400)])
    with pytest.raises(InputError, match="no array of samples"):
        open_recording(tmp_path / "links.mat")


def test_a_damaged_hdf5_number_type_is_refused_before_it_corrupts_memory(tmp_path, rng):
    path = matlab73(tmp_path, noise(rng)).paths
    double = bytes([52, 11, 0, 52, 255, 3, 0, 0])
    path.write_bytes(path.read_bytes().replace(double, bytes([52, 11, 0, 52, 0, 3, 0, 0]), 1))
    with pytest.raises(InputError, match="damaged or unusual type"):
        open_recording(path)


def test_a_matlab_element_of_unknown_type_is_refused(tmp_path, rng):
    scipy.io.savemat(tmp_path / "rec.mat", {"rx": noise(rng)})
    content = bytearray((tmp_path / "rec.mat").read_bytes())
    content[177] = 0x7F
    (tmp_path / "rec.mat").write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        open_recording(tmp_path / "rec.mat")


def test_a_matlab_73_file_says_which_extra_it_needs(tmp_path, rng, monkeypatch):
    path = matlab73(tmp_path, noise(rng)).paths
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r"sdrkit\[matlab\]"):
        open_recording(path)
