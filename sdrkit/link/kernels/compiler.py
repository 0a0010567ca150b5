"""How every kernel is compiled, and how threads share one."""

import logging
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core import event
from numba.extending import intrinsic

# Kernels get their memory from the caller, so they need none of numba's reference counting.
_OPTIONS = {"nogil": True, "fastmath": True, "error_model": "numpy", "_nrt": False}
_SOURCES = zlib.crc32(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))
_INLINED = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _has_avx512() -> bool:
    try:
        return bool(llvmlite.binding.get_host_cpu_features().get("avx512f"))
    except RuntimeError:
        return False


# The floats in a vector register. Loops that would run out of narrower ones take smaller bites.
REGISTER = 16 if _has_avx512() else 8


def step(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call."""
    return numba.njit(**_INLINED, **_OPTIONS)(function)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile at the first call, and keep the result on disk if any place is writable."""
    # numba notices a change in the kernel's own file only, not in those of its steps.
    function.__qualname__ += f"_{_SOURCES:08x}_{REGISTER}"
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
        notice = "Later runs will not need to."
    except RuntimeError:
        compiled = numba.njit(**_OPTIONS)(function)
        notice = "To keep the result, set NUMBA_CACHE_DIR to a folder that can be written."
    event.register("numba:compile", _Announcer(compiled, notice))
    return compiled


class _Announcer(event.Listener):
    """Says why the program has gone quiet."""

    def __init__(self, compiled: object, notice: str) -> None:
        self._compiled, self._notice = compiled, notice

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"] is self._compiled:
            logging.getLogger("sdrkit").warning(
                "Compiling the receiver, which takes about 20 s. %s", self._notice
            )

    def on_end(self, ended: event.Event) -> None:
        pass


@intrinsic
def take_next(_: Any, counter: Any) -> Any:
    """Return `counter[0]` and add one to it. No two threads get the same number."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = context.make_array(counter)(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", place, place.type.pointee(1), "monotonic")

    return counter.dtype(counter), emit
