"""Running independent tasks on all cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import Any, NoReturn, TypeVar

from threadpoolctl import threadpool_limits

from sdrkit.core.errors import InputError, NothingFoundError
from sdrkit.link.threads import usable_cores

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


def _give_up(task: object) -> NoReturn:
    raise NothingFoundError(
        "workers keep dying on one task, perhaps for lack of memory. Run the command again to go "
        "on, with fewer workers."
    )


def run_tasks(
    function: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    workers: int | None = None,
    cluster: str | None = None,
    if_fatal: Callable[[Task], Outcome] = _give_up,
) -> Iterator[tuple[int, Outcome]]:
    """Yield (index, function(task)) in the order of finishing, with one BLAS thread per task.

    `workers` defaults to the usable cores. With one worker, tasks run in this process. `cluster`
    is the address of a Dask scheduler to use instead. The task of a worker that dies is run again,
    and one that keeps killing its workers gets the outcome `if_fatal(task)`.
    """
    work = partial(_on_one_thread, function)
    if cluster is not None:
        if (workers or 1) > 1:
            raise InputError(
                "a cluster has its own workers. Give --workers or --cluster, not both."
            )
        from sdrkit.experiments.parallel.cluster import run_on_cluster

        return run_on_cluster(work, tasks, cluster, if_fatal)
    count = min(workers or usable_cores(), len(tasks))
    if count <= 1:
        return ((index, work(task)) for index, task in enumerate(tasks))
    return _run_in_processes(work, tasks, count, if_fatal)


def _run_in_processes(
    work: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    count: int,
    if_fatal: Callable[[Task], Outcome],
) -> Iterator[tuple[int, Outcome]]:
    """Each process is a pool of its own, so that its death costs only the task that it held."""
    waiting, idle = deque(range(len(tasks))), [_new_worker() for _ in range(count)]
    running: dict[Future[Outcome], tuple[int, ProcessPoolExecutor]] = {}
    has_killed: set[int] = set()
    try:
        while waiting or running:
            while waiting and idle:
                index, worker = waiting.popleft(), idle.pop()
                running[_submit(worker, work, tasks[index])] = index, worker
            future = wait(running, return_when=FIRST_COMPLETED).done.pop()
            index, worker = running.pop(future)
            has_died = isinstance(future.exception(), BrokenProcessPool)
            idle.append(_new_worker() if has_died else worker)
            if not has_died:
                yield index, future.result()
            elif index in has_killed:
                yield index, if_fatal(tasks[index])
            else:
                has_killed.add(index)
                waiting.appendleft(index)
    finally:
        for worker in [*idle, *(worker for _, worker in running.values())]:
            worker.shutdown(cancel_futures=True)


def _new_worker() -> ProcessPoolExecutor:
    # Forking a process that has threads, such as a progress bar's, can deadlock.
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _start_worker)


def _submit(worker: ProcessPoolExecutor, work: Callable[[Task], Any], task: Task) -> Future[Any]:
    try:
        return worker.submit(work, task)
    except BrokenProcessPool as error:  # It died between two tasks.
        failed: Future[Any] = Future()
        failed.set_exception(error)
        return failed


def _on_one_thread(function: Callable[[Task], Outcome], task: Task) -> Outcome:
    with threadpool_limits(1):
        return function(task)


def _start_worker() -> None:
    # These cover a BLAS that is loaded only once a task has begun.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
