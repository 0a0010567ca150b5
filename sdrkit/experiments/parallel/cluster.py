"""Running tasks on a Dask cluster that the user has started."""

import logging
import pickle
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any, TypeVar

import sdrkit
from sdrkit.core.errors import InputError, NothingFoundError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

CONNECT_SECONDS = 10.0
_ADDRESS = re.compile(r"(?:(?:tcp|tls)://)?(?:[\w.-]+|\[[0-9a-fA-F:.]+\]):(\d{1,5})")
_INSTALL = "Install the same sdrkit, and any methods of your own, on the scheduler and each worker."


def run_on_cluster(
    work: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    address: str,
    if_fatal: Callable[[Task], Outcome],
) -> Iterator[tuple[int, Outcome]]:
    """Yield (index, work(task)) in the order of finishing. Dask reruns what a lost worker held."""
    if not tasks:
        return
    with _without_dask_tracebacks(), _connect(address) as client:
        try:
            if not client.nthreads():
                print(f"Waiting for a worker to join {address}.", file=sys.stderr)
            yield from _outcomes(client, work, tasks, if_fatal)
        except (CancelledError, OSError) as error:
            if isinstance(error, OSError) and error.filename:  # A task's own, from its worker.
                raise
            raise NothingFoundError(
                f"the scheduler at {address} was lost. Run the command again to go on."
            ) from error
        except RuntimeError as error:
            if "deserializ" not in str(error):
                raise
            raise InputError(f"{address} cannot load sdrkit. {_INSTALL}") from error


def _outcomes(
    client: Any,
    work: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    if_fatal: Callable[[Task], Outcome],
) -> Iterator[tuple[int, Outcome]]:
    from distributed import KilledWorker, as_completed

    futures = client.map(_Call.run, [_Call(work, task) for task in tasks], pure=False)
    indices = {future.key: index for index, future in enumerate(futures)}
    for future in as_completed(futures, loop=client.loop):
        index = indices[future.key]
        try:
            outcome = future.result()
        except KilledWorker:
            outcome = if_fatal(tasks[index])
        future.release()
        yield index, outcome


@contextmanager
def _without_dask_tracebacks() -> Iterator[None]:
    """Dask's client logs a traceback for each failure that is also raised here."""
    logger = logging.getLogger("distributed.client")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def _connect(address: str) -> Any:
    # Given no host, or inproc://, Dask starts a cluster or looks up this machine's public address.
    parts = _ADDRESS.fullmatch(address.strip())
    if not parts or not 0 < int(parts[1]) < 65536:
        raise InputError(
            f"--cluster is '{address}'. Give the address that 'dask scheduler' printed, such as "
            "tcp://127.0.0.1:8786."
        )
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "--cluster needs Dask. Install sdrkit's cluster extra: pip install 'dask[distributed]'."
        ) from error
    try:
        return Client(parts[0], timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, TypeError) as error:  # The second is for tls:// without certificates.
        raise InputError(
            f"cannot reach a Dask scheduler at {address}: {error}. Check the address and that "
            "'dask scheduler' is running, or leave out --cluster."
        ) from error


class _Call:
    """A task that only its worker unpacks, so that a worker which lacks a module can say which.

    This also stops Dask from looking inside tuples for tasks of its own.
    """

    def __init__(self, work: Callable[[Task], Any], task: Task) -> None:
        self._version, self._packed = sdrkit.__version__, pickle.dumps((work, task))

    def run(self) -> Any:
        if self._version != sdrkit.__version__:
            raise InputError(
                f"a worker has sdrkit {sdrkit.__version__}, and this is {self._version}. {_INSTALL}"
            )
        try:
            work, task = pickle.loads(self._packed)
        except (ImportError, AttributeError) as error:
            raise InputError(f"a worker cannot load its task: {error}. {_INSTALL}") from error
        return work(task)
