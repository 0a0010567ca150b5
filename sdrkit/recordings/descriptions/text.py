"""Text in whatever encoding an editor saved it."""

import codecs
import re
from dataclasses import dataclass

from sdrkit.core.errors import InputError

# UTF-32 comes first, because its little-endian mark begins like that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Decoding leaves each byte that is not UTF-8 as one of these.
_STRAY = re.compile("[\udc80-\udcff]")
_WESTERN = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}
# The bytes that the Central European and Turkish code pages read as the Western one does.
_AGREED = "".join(
    chr(0xDC00 + n)
    for n in range(128, 256)
    if all(bytes([n]).decode(page, "ignore") == _WESTERN[0xDC00 + n] for page in ("1250", "1254"))
)
_BEFORE_COMMENT = re.compile(r"""(?:[^#"']+|"[^"]*"|'[^']*'|["']|(?<=\S)#)*""")


@dataclass(frozen=True)
class DecodedText:
    """`doubt` names the first word, outside a comment, that depends on an unknown code page."""

    text: str
    doubt: str | None = None


def marked_encoding(start: bytes) -> str | None:
    """Return the encoding that a byte-order mark shows, or the zero bytes of unmarked UTF-16."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[:256:2], start[1:256:2]
    if 2 * odd.count(0) > len(odd) and 0 not in even[:1]:
        return "utf-16-le"
    if 2 * even.count(0) > len(even) and 0 not in odd[:1]:
        return "utf-16-be"
    return None


def decode_text(content: bytes, name: str) -> DecodedText:
    """Return the text, with plain line ends. Bytes that are not UTF-8 are Windows-1252."""
    encoding = marked_encoding(content) or "utf-8"
    try:
        text = content.decode(encoding, "surrogateescape" if "8" in encoding else "strict")
    except UnicodeError as error:
        raise InputError(
            f"{name} is not text, or is damaged {encoding.upper()}. Save it as UTF-8."
        ) from error
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not _STRAY.search(text):
        return DecodedText(text)
    return DecodedText(text.translate(_WESTERN), _first_doubt(text, name))


def _first_doubt(text: str, name: str) -> str | None:
    for number, line in enumerate(text.split("\n"), 1):
        outside = _BEFORE_COMMENT.match(line) if _STRAY.search(line) else None
        if outside and (word := next(filter(_is_doubtful, outside[0].split()), None)):
            return (
                f"{name}, line {number}: the file is not UTF-8, and does not say its code page. If "
                f"{word[:40].translate(_WESTERN)!r} is not what was typed, save the file as UTF-8."
            )
    return None


def _is_doubtful(word: str) -> bool:
    """Accents come one or two at a time. A longer run is some other script, whatever its bytes."""
    strays = "".join(_STRAY.findall(word))
    return bool(strays and (strays.strip(_AGREED) or re.search(r"[^\x00-\x7f]{3}", word)))
