"""Both radio drivers search the network unless they are stopped."""

import re

import pytest

_LOOPBACK = re.compile(rb"ip:127\.0\.0\.1:\d+")


def guard_iio(iio, patch):
    """Let libiio reach a server on 127.0.0.1, and nothing else."""
    connect = iio._new_uri

    def loopback_only(uri):
        return connect(uri) if _LOOPBACK.fullmatch(uri) else forbidden(uri)

    patch.setattr(iio, "_new_uri", loopback_only)
    for name in ("_new_default", "_new_network", "_new_local", "scan_contexts"):
        patch.setattr(iio, name, forbidden)


def guard_uhd(uhd, patch):
    for module, name in ((uhd.usrp, "MultiUSRP"), (uhd, "find"), (uhd.libpyuhd, "find")):
        patch.setattr(module, name, forbidden)


def forbidden(*arguments, **keywords):
    pytest.fail(f"a test tried to search for, or reach, a real radio: {arguments}")
