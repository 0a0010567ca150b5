"""SigMF archives: tar, compressed or not, and zip."""

import posixpath
from dataclasses import replace
from pathlib import Path

from sdrkit.core.errors import InputError
from sdrkit.recordings.formats.archives import list_members
from sdrkit.recordings.formats.sigmf import open_collection, open_streams
from sdrkit.recordings.paths import COLLECTION, META, match_names, natural_key
from sdrkit.recordings.recording import Recording
from sdrkit.recordings.storage import ByteRange


def open_archive(path: Path, wanted: str | None) -> Recording:
    """Open an archive's collection, its only recording, or the recordings that `wanted` names."""
    members = list_members(path)
    by_file_name = {posixpath.basename(name): name for name in members}

    def folder(name: str) -> ByteRange | None:
        # A collection stands at the top of an archive, and its recordings in any folder.
        member = members.get(name) or members.get(by_file_name.get(posixpath.basename(name), ""))
        return member.content() if member else None

    collections = [name for name in members if name.endswith(COLLECTION)]
    if len(collections) == 1 and not wanted:
        return replace(open_collection(folder, collections[0]), name=str(path))
    names = _choose_recordings(path, [name for name in members if name.endswith(META)], wanted)
    return open_streams(folder, str(path), names)


def _choose_recordings(path: Path, meta_names: list[str], wanted: str | None) -> list[str]:
    if not meta_names:
        raise InputError(
            f"{path} holds no SigMF recording, since no regular file in it ends in {META}. "
            "Unpack it, and name the file that holds the samples."
        )
    by_stem = {posixpath.basename(name).removesuffix(META): name for name in meta_names}
    if len(by_stem) < len(meta_names):
        by_stem = {name.removesuffix(META): name for name in meta_names}
    if wanted:
        return [by_stem[stem] for stem in match_names(str(path), "recording", by_stem, wanted)]
    if len(by_stem) > 1:
        listed = ", ".join(sorted(by_stem, key=natural_key)[:10]) + ", ..." * (len(by_stem) > 10)
        raise InputError(
            f"{path} holds {len(by_stem)} recordings and no collection that joins them: {listed}. "
            "Choose one with --variable NAME, or read them as channels with --variable '*'."
        )
    return meta_names
