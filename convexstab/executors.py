"""Running independent tasks here, in local processes, or on a cluster."""

from __future__ import annotations

import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from typing import TypeVar

from .errors import InputError, at, import_extra, quoted
from .model.values import whole_number

Task = TypeVar("Task")
Value = TypeVar("Value")


def check_jobs(jobs: int, executor: Executor | None) -> None:
    with at("jobs"):
        if whole_number(jobs, 1) > 1 and executor is not None:
            raise InputError(
                "it does not go with an executor or --scheduler, which has its own workers; drop one"
            )


def _start_worker() -> None:
    """End with the parent, even if that is killed, and keep off its standard output."""
    os.dup2(2, 1)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def follow() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=follow, daemon=True).start()


@contextmanager
def _one_thread_each() -> Iterator[None]:
    """Workers inherit this. BLAS threads that fight over cores are many times slower than one."""
    unset = [name for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS") if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    try:
        yield
    finally:
        for name in unset:
            os.environ.pop(name, None)


def _gather(
    executor: Executor, work: Callable[[Task], Value], tasks: Sequence[Task], chosen: Sequence[int]
) -> Iterator[tuple[int, Value | BaseException]]:
    futures: dict[Future[Value], int] = {}
    try:
        for index in chosen:
            try:
                futures[executor.submit(work, tasks[index])] = index
            except Exception as error:
                yield index, error
        for future in as_completed(futures):
            try:
                value: Value | BaseException = future.result()
            except Exception as error:
                value = error
            yield futures[future], value
    finally:
        for future in futures:
            future.cancel()


def distribute(
    work: Callable[[Task], Value], tasks: Sequence[Task], jobs: int, executor: Executor | None
) -> Iterator[tuple[int, Value | BaseException]]:
    """Each task's index with its value or its error, as they finish, on `executor` or `jobs` processes."""
    if executor is not None:
        yield from _gather(executor, work, tasks, range(len(tasks)))
        return
    pending, workers = list(range(len(tasks))), min(jobs, 4 * (os.cpu_count() or 1))
    while pending:
        broken: list[tuple[int, BaseException]] = []
        # Forking would copy the locks of threads that the solvers and the progress display hold.
        with (
            _one_thread_each(),
            ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker) as pool,
        ):
            for index, value in _gather(pool, work, tasks, pending):
                if isinstance(value, BrokenExecutor):
                    broken.append((index, value))
                else:
                    yield index, value
        broken.sort(key=lambda pair: pair[0])
        # A crash breaks the whole pool. With one worker, the first task left is the one to blame.
        if broken and workers == 1:
            yield broken.pop(0)
        pending, workers = [index for index, _ in broken], 1 if workers > 1 else jobs


@contextmanager
def scheduler_executor(address: str | None) -> Iterator[Executor | None]:
    """The executor of the Dask scheduler at `address`; None without one."""
    if address is None:
        yield None
        return
    distributed = import_extra("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"scheduler: nothing answers at {quoted(address)}; start one with `dask scheduler`, and give "
            "its address, like tcp://127.0.0.1:8786"
        ) from None
    with client:
        yield client.get_executor(pure=False)
