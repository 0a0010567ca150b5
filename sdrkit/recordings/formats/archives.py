"""The members of tar and zip files. No member is ever written out under its own name."""

import gzip
import io
import lzma
import posixpath
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice
from pathlib import Path
from typing import IO, Any

from sdrkit.core.errors import InputError
from sdrkit.recordings.limits import MAX_ARCHIVE_MEMBERS, check_expansion
from sdrkit.recordings.storage import CHUNK_BYTES, ByteRange, inflate, unpack, whole_file

_HEAD_BYTES = 16384
# Generous room for one member, in a tar file's headers and in a zip file's directory.
_TAR_ENTRY_BYTES, _ZIP_ENTRY_BYTES = 2048, 400
_BARE_DEFLATE = -zlib.MAX_WBITS
_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"\xfd7": lzma.open}


@dataclass(frozen=True)
class Member:
    """`head` returns the first few kilobytes. `content` unpacks the whole, if it is compressed."""

    head: Callable[[], bytes]
    content: Callable[[], ByteRange]


def plain_member(data: ByteRange) -> Member:
    return Member(lambda: data.read(0, _HEAD_BYTES), lambda: data)


def list_members(path: Path) -> dict[str, Member]:
    """Return the regular files in an archive. Links and macOS's hidden copies are left out."""
    data = whole_file(path)
    listing = _zip_members(path, data) if data.read(0, 4) == b"PK\3\4" else _tar_members(path, data)
    members = {posixpath.normpath(name.replace("\\", "/")): member for name, member in listing}
    return {
        n: member for n, member in members.items() if not posixpath.basename(n).startswith("._")
    }


def _too_many(path: Path) -> InputError:
    return InputError(
        f"{path} is past the limit of {MAX_ARCHIVE_MEMBERS:,} members in an archive. "
        "Unpack it, and name the recording."
    )


def _tar_members(path: Path, data: ByteRange) -> Iterator[tuple[str, Member]]:
    if opener := _COMPRESSIONS.get(data.read(0, 2)):
        data = unpack(data, _decompressed(data, opener))
    try:
        with data.open() as file, tarfile.open(fileobj=_BudgetedFile(file), mode="r:") as archive:
            entries = list(islice(archive, MAX_ARCHIVE_MEMBERS + 1))
    except tarfile.TarError as error:
        raise ValueError(f"it is not a whole tar archive ({error})") from error
    if len(entries) > MAX_ARCHIVE_MEMBERS:
        raise _too_many(path)
    for entry in entries:
        if entry.isreg() and not entry.issparse() and entry.size >= 0:
            part = replace(data.part(entry.offset_data, entry.size), name=f"{path}/{entry.name}")
            yield entry.name, plain_member(part)


class _BudgetedFile(io.RawIOBase):
    """Gives tarfile a budget, since it reads into memory whatever size a header claims."""

    def __init__(self, file: IO[bytes]) -> None:
        file.seek(0)
        self._file = file
        self._budget = _TAR_ENTRY_BYTES * (MAX_ARCHIVE_MEMBERS + 2)

    def read(self, size: int = -1) -> bytes:
        self._budget -= size
        if not 0 <= size <= _HEAD_BYTES or self._budget < 0:
            raise ValueError("its headers are far larger than any archive needs")
        return self._file.read(size)

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def tell(self) -> int:
        return self._file.tell()


def _zip_members(path: Path, data: ByteRange) -> Iterator[tuple[str, Member]]:
    # zipfile lists the whole directory at once, so its size is checked first.
    _, mark, end_record = data.read(max(0, data.size - (1 << 17))).rpartition(b"PK\5\6")
    if not mark:
        raise ValueError("it is not a whole zip archive")
    (directory_bytes,) = struct.unpack_from("<I", end_record, 8)
    if directory_bytes > _ZIP_ENTRY_BYTES * MAX_ARCHIVE_MEMBERS:
        raise _too_many(path)
    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
    if len(entries) > MAX_ARCHIVE_MEMBERS:
        raise _too_many(path)
    check_expansion(str(path), data.size, sum(entry.file_size for entry in entries))
    for entry in entries:
        is_encrypted = entry.flag_bits & 1
        if is_encrypted or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(
                f"{path} is encrypted, or compressed by a method other than deflate. "
                "Unpack it, and name the recording."
            )
        if not entry.filename.endswith("/"):
            yield entry.filename, _zip_member(data, entry)


def _zip_member(data: ByteRange, entry: zipfile.ZipInfo) -> Member:
    # The local header has 30 bytes, and ends with the lengths of the two fields that follow it.
    name_bytes, extra_bytes = struct.unpack("<HH", data.read(entry.header_offset + 26, 4))
    stored = data.part(entry.header_offset + 30 + name_bytes + extra_bytes, entry.compress_size)
    stored = replace(stored, name=f"{data.name}/{entry.filename}")
    if entry.compress_type == zipfile.ZIP_STORED:
        return plain_member(stored)

    @cache
    def content() -> ByteRange:
        return unpack(stored, _checked(inflate(stored, entry.file_size, _BARE_DEFLATE), entry.CRC))

    return Member(lambda: b"".join(inflate(stored, _HEAD_BYTES, _BARE_DEFLATE)), content)


def _checked(chunks: Iterator[bytes], expected: int) -> Iterator[bytes]:
    checksum = 0
    for chunk in chunks:
        checksum = zlib.crc32(chunk, checksum)
        yield chunk
    if checksum != expected:
        raise ValueError("a member fails its checksum")


def _decompressed(data: ByteRange, opener: Callable[..., Any]) -> Iterator[bytes]:
    """The size is not known in advance, so the limit applies to the part read so far."""
    with data.open() as file, opener(file) as stream:
        while chunk := stream.read(CHUNK_BYTES):
            check_expansion(data.name, file.tell(), stream.tell())
            yield chunk
