"""A job that encodes, waits for one job of the inner sampler, and decodes, all on a thread of its own."""

from __future__ import annotations

import threading
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future
from typing import Any

from qiskit.primitives import BasePrimitiveJob
from qiskit.providers import JobStatus

from ..readers.remarks import Caller, caller, starter

Sample = Callable[[Sequence[Any]], Sequence[Any]]


class EncodedJob(BasePrimitiveJob):
    """`work` is given the function that runs pubs on the sampler. `inner_job` is the job that this made."""

    def __init__(self, sampler: Any, work: Callable[[Sample], Any]) -> None:
        super().__init__(str(uuid.uuid4()))
        self.inner_job: Any = None
        self._future: Future[Any] = Future()
        self._lock = threading.Lock()
        threading.Thread(target=self._run, args=(sampler, work, caller()), daemon=True).start()

    def _run(self, sampler: Any, work: Callable[[Sample], Any], user: Caller) -> None:
        starter.set(user)

        def sample(pubs: Sequence[Any]) -> Sequence[Any]:
            with self._lock:
                if self._future.cancelled():
                    raise CancelledError
                self.inner_job = sampler.run(pubs) if pubs else None
            return self.inner_job.result() if pubs else []

        outcome: Any
        finish: Callable[[Any], None]
        try:
            outcome, finish = work(sample), self._future.set_result
        except BaseException as error:
            outcome, finish = error, self._future.set_exception
        with self._lock:
            if not self._future.cancelled():
                finish(outcome)

    def result(self, timeout: float | None = None) -> Any:
        return self._future.result(timeout)

    def status(self) -> Any:
        if not self._future.done():
            return JobStatus.RUNNING
        if self._future.cancelled():
            return JobStatus.CANCELLED
        return JobStatus.ERROR if self._future.exception() else JobStatus.DONE

    def done(self) -> bool:
        return bool(self.status() == JobStatus.DONE)

    def running(self) -> bool:
        return not self._future.done()

    def cancelled(self) -> bool:
        return self._future.cancelled()

    def in_final_state(self) -> bool:
        return self._future.done()

    def cancel(self) -> bool:
        with self._lock:
            if self.inner_job is not None and not self._future.done():
                self.inner_job.cancel()
            return self._future.cancel()
