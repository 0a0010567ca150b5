"""Choosing the reader for a file, by its first bytes and else by its name.

Readers that few files need are imported when they are used, to keep start-up short.
"""

from pathlib import Path

from sdrkit.core.errors import InputError
from sdrkit.recordings.formats import matlab5, matlab73, raw, sigmf, wav
from sdrkit.recordings.formats.matrices import Variable, open_variables
from sdrkit.recordings.paths import ARCHIVES, COLLECTION, DATA, META, sigmf_pair
from sdrkit.recordings.recording import Recording
from sdrkit.recordings.storage import whole_file

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MATLAB_73_HEADER_BYTES = 512
_TABLES = (".csv", ".tsv", ".txt")
_FIXES = {
    ".mat": "a MATLAB file of version 5 to 7.3. In MATLAB or Octave, save it again with -v7",
    ".npy": "a NumPy file. Save it with numpy.save; for one from tofile, pass --format",
    ".npz": "a NumPy archive. Save it with numpy.savez",
    ".wav": "a WAV file. If it holds bare samples, pass --format",
}


def open_file(
    path: Path, datatype: str | None, channels: int | None, variable: str | None
) -> Recording:
    name, start = path.name.lower(), whole_file(path).read(0, _MATLAB_73_HEADER_BYTES + len(_HDF5))
    if name.endswith((META, COLLECTION)):
        return sigmf.open_files([path])
    if (variables := _list_variables(path, start)) is not None:
        return open_variables(str(path), variables, variable, channels)
    if name.endswith((*ARCHIVES, ".tar", ".tar.gz", ".tgz", ".tar.xz", ".zip")):
        from sdrkit.recordings.formats.sigmf_archives import open_archive

        return open_archive(path, variable)
    if start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE":
        return wav.open_wav(whole_file(path))
    if name.endswith(_TABLES):
        from sdrkit.recordings.formats.tables import open_table

        return open_table(whole_file(path), channels)
    if datatype is None:
        _refuse_if_not_raw(path)
    return raw.open_raw(path, datatype, channels)


def _list_variables(path: Path, start: bytes) -> list[Variable] | None:
    if _HDF5 in (start[:8], start[_MATLAB_73_HEADER_BYTES:]):
        return matlab73.list_variables(path)
    is_matlab = start.startswith(b"MATLAB") or path.suffix.lower() == ".mat"
    if is_matlab and start[124:128] in (b"\0\1IM", b"\1\0MI"):
        return matlab5.list_variables(whole_file(path))
    is_npz = start.startswith(b"PK") and path.suffix.lower() == ".npz"
    if is_npz or start.startswith(b"\x93NUMPY"):
        from sdrkit.recordings.formats import numpy_files

        return numpy_files.list_npz(path) if is_npz else numpy_files.list_npy(path)
    return None


def _refuse_if_not_raw(path: Path) -> None:
    if path.suffix == DATA:
        raise InputError(
            f"{path} has no metadata: {sigmf_pair(path)[0].name} is missing. Put that file beside "
            "it, or pass --format and --channels to read the bare samples."
        )
    if fix := _FIXES.get(path.suffix.lower()):
        raise InputError(f"{path} does not begin like {fix}.")
