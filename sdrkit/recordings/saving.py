"""Writing a small file so that it is either whole or untouched."""

import os
import secrets
from collections.abc import Iterable
from pathlib import Path

from sdrkit.core.errors import InputError


def check_free(path: str | Path, force: bool) -> None:
    """Refuse a path that is taken. Call this before long work, so that none is wasted."""
    if Path(path).is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    if os.path.lexists(path) and not force:
        raise InputError(f"{path} already exists. Choose another name, or pass --force.")


def check_results_folder(folder: Path, names: Iterable[str], force: bool) -> None:
    """Refuse a folder that cannot be written, or that holds one of these files already."""
    places = (folder, *folder.absolute().parents)
    nearest = next(place for place in places if os.path.lexists(place))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, and --out needs a folder. Choose another name.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"cannot write in {nearest}. Check its rights, or choose another folder.")
    taken = [name for name in names if os.path.lexists(folder / name)]
    if taken and not force:
        raise InputError(
            f"{folder} already holds results ({taken[0]}). Choose another folder, or pass --force."
        )


def save_text(path: str | Path, text: str, *, force: bool = False) -> None:
    """Write UTF-8 text in one step, making the folder if need be."""
    path = Path(path)
    check_free(path, force)
    draft = path.with_name(f".sdrkit-{secrets.token_hex(4)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(text.encode(errors="backslashreplace"))
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise write_refusal(path, error) from error


def write_refusal(path: Path, error: OSError) -> InputError:
    return InputError(
        f"cannot write {path}: {error.strerror}. Check the folder, its rights and its free space."
    )
