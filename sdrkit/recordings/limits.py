"""How much a file may ask of its reader. Each limit lies well above real use."""

from sdrkit.core.errors import InputError

MAX_CHANNELS = 1024
MAX_HERTZ = 1e12
MAX_VARIABLES = 10_000
MAX_ARCHIVE_MEMBERS = 10_000
MAX_SEGMENTS = 250_000
MAX_METADATA_BYTES = 64 << 20
MAX_METADATA_VALUES = 3_000_000
MAX_LINE_CHARACTERS = 100_000
MAX_TYPED_BYTES = 8 << 20
MAX_TYPED_VALUES = 500_000
MAX_NESTING = 32
MAX_ALIASES = 1000
MAX_ELEMENTS = 4096
MAX_FFT_SIZE = 32768
MAX_STREAMS = 64
MAX_FRAME_VALUES = 1 << 22

# Compressed data may grow to FREE_EXPANSION_BYTES, or MAX_EXPANSION times if that is more.
MAX_EXPANSION = 200
FREE_EXPANSION_BYTES = 256 << 20


def check_channels(name: str, channels: int) -> None:
    if not 1 <= channels <= MAX_CHANNELS:
        raise InputError(
            f"{name} would have {channels:,} channels, but sdrkit reads 1 to {MAX_CHANNELS:,}. "
            "Check the file and --channels, or save fewer channels."
        )


def check_expansion(name: str, packed_bytes: int, unpacked_bytes: int) -> None:
    if unpacked_bytes > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * packed_bytes):
        raise InputError(
            f"{name} would unpack from {packed_bytes:,} bytes to {unpacked_bytes:,} or more, past "
            f"the limit of {MAX_EXPANSION} times its size. If it is sound, save it uncompressed."
        )
