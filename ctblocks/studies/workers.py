"""Many jobs at once: in this process, in local ones, or on a Dask cluster. Only a few are held at any time."""

import itertools
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from threadpoolctl import threadpool_limits

from ctblocks.errors import CtblocksError, InputError, warn
from ctblocks.inputs.plugins import load_plugin, plugin_files

Job = TypeVar("Job")
Done = TypeVar("Done")
Progress = Callable[[int, int], None]
# Seconds of processor time, at most, until a new process has imported the package and loaded its solvers
START_UP = 1.5
_MOST_ON_WINDOWS = 61  # ProcessPoolExecutor refuses more.
# Seconds between looks at a cluster, and the longest that it may have no worker
_LOOK_AGAIN, _PATIENCE = 2.0, 600


def no_progress(done: int, total: int) -> None:
    """For callers that show none."""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_unordered(
    work: Callable[[Job], Done], jobs: Iterable[Job], processes: int = 1, scheduler: str | None = None
) -> Iterator[Done]:
    """Each job's result as soon as it is there. `work` and the jobs must pickle."""
    if processes < 1:
        raise InputError(f"{processes} processes cannot do any work", "Ask for 1 or more jobs")
    if processes == 1 and scheduler is None:
        yield from (_on_one_core(work, job) for job in jobs)
        return
    waiting = iter(jobs)
    running: set[Future[Done]] = set()
    with _cluster(scheduler) if scheduler else _local(processes) as (executor, slots):
        while True:
            running |= {
                executor.submit(_on_one_core, work, job, plugin_files())
                for job in itertools.islice(waiting, slots() - len(running))
            }
            if not running:
                return
            finished, running = wait(running, _LOOK_AGAIN, FIRST_COMPLETED)
            yield from (future.result() for future in finished)


def map_when_worthwhile(work: Callable[[Job], Done], jobs: Sequence[Job], processes: int) -> Iterator[Done]:
    """Like `map_unordered`, but in this process until the jobs show that workers would save twice their start."""
    if processes < 1:
        raise InputError(f"{processes} processes cannot do any work", "Ask for 1 or more jobs")
    spent: list[float] = []
    with threadpool_limits(1):
        for at, job in enumerate(jobs):
            left, workers = len(jobs) - at, min(processes, len(jobs) - at)
            # The first job pays this process's own start.
            each = (sum(spent) - min(spent[0], START_UP)) / len(spent) if spent else 0.0
            if each * left * (1 - 1 / workers) > 2 * START_UP:
                yield from map_unordered(work, jobs[at:], workers)
                return
            began = time.process_time()
            done = work(job)
            spent.append(time.process_time() - began)
            yield done


def _on_one_core(work: Callable[[Job], Done], job: Job, plugins: tuple[Path, ...] = ()) -> Done:
    """Threads in the linear algebra would only fight the other workers, and could change the rounding."""
    for plugin in plugins:
        load_plugin(plugin)
    with threadpool_limits(1):
        return work(job)


@contextmanager
def _local(processes: int) -> Iterator[tuple[Executor, Callable[[], int]]]:
    if sys.platform == "win32":
        processes = min(processes, _MOST_ON_WINDOWS)
    executor = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), initializer=serve_parent)
    try:
        yield executor, lambda: 2 * processes
    except BrokenExecutor:
        remedy = "Run it again with fewer jobs. A script must call this under 'if __name__ == \"__main__\":'"
        raise CtblocksError("a worker process died", remedy) from None
    finally:
        executor.shutdown(cancel_futures=True)


def serve_parent() -> None:
    """Ctrl-C is the parent's to handle, and a worker must not outlive a parent that was killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def leave_with(parent: multiprocessing.process.BaseProcess) -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=leave_with, args=[multiprocessing.parent_process()], daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, Callable[[], int]]]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "a scheduler needs Dask, which is not installed", 'In the clone of ctblocks, run: pip install ".[cluster]"'
        ) from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at '{address}'", "Give the address that 'dask scheduler' prints"
        ) from None
    most = 2

    def slots() -> int:
        nonlocal most
        if not client.nthreads():
            warn(f"the scheduler has no workers, so ctblocks is waiting. Start one with 'dask worker {address}'.")
            try:
                client.wait_for_workers(1, timeout=_PATIENCE)
            except TimeoutError:
                cause = f"no worker joined the scheduler at '{address}' in {_PATIENCE:g} s"
                raise CtblocksError(cause, "Start one, and run the command again") from None
        most = max(most, 2 * sum(client.nthreads().values()))
        return most

    with client:
        try:
            yield client.get_executor(pure=False), slots
        except (OSError, distributed.KilledWorker, CancelledError) as error:
            raise CtblocksError(
                f"the cluster failed: {error}", "Check its workers, and run the command again"
            ) from None
