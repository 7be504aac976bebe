"""Workers of a Dask scheduler. A job carries all that it needs, so they read none of the user's files."""

import logging
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pedsim.engines.jobs import Job, work
from pedsim.engines.tally import Tally
from pedsim.errors import InputError, Problem, RunError
from pedsim.tasks.compute.checkpoint import code_fingerprint

_CONNECT_SECONDS = 10
_WAIT_FOR_WORKERS_SECONDS = 600
_CHUNKS_PER_TASK = 4  # a Dask task costs milliseconds, about what a chunk does


def _work_on(job: Job, numbers: list[int], fingerprint: str) -> list[list[Tally]]:
    if code_fingerprint() != fingerprint:
        raise RunError("A Dask worker has another version of pedsim, NumPy or SciPy. Install the same ones everywhere.")
    return [work(job, number) for number in numbers]


def _batches(tasks: Iterator[tuple[Job, int]]) -> Iterator[tuple[Job, list[int]]]:
    job, numbers = None, []
    for new_job, number in tasks:
        if job is not None and (new_job is not job or len(numbers) == _CHUNKS_PER_TASK):
            yield job, numbers
            numbers = []
        job = new_job
        numbers.append(number)
    if job is not None:
        yield job, numbers


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            mend = "Install it with pedsim's extra: pip install '.[cluster]' in a clone."
            raise InputError(Problem("Dask distributed is not installed", mend, file="--scheduler")) from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            mend = "Check that 'dask scheduler' is running there; an address looks like tcp://127.0.0.1:8786."
            raise InputError(Problem(f"no scheduler answers at {address}: {error}", mend, file="--scheduler")) from None
        self._pending: deque[Any] = deque()

    def _threads(self) -> int:
        return sum(self._client.nthreads().values())

    def map(self, tasks: Iterator[tuple[Job, int]]) -> Iterator[list[Tally]]:
        """The tasks' results, in order. Dask runs a lost task again on another worker."""
        window, counted = 8, 0.0
        try:
            for job, numbers in _batches(tasks):
                if time.monotonic() - counted > 2:
                    window, counted = 4 * self._threads() + 8, time.monotonic()
                self._pending.append(self._client.submit(_work_on, job, numbers, code_fingerprint(), pure=False))
                while len(self._pending) >= window:
                    yield from self._oldest()
            while self._pending:
                yield from self._oldest()
        except (InputError, RunError):
            raise
        except Exception as error:
            raise RunError(
                f"The cluster failed ({type(error).__name__}: {error}). Check that the scheduler is up and that every "
                "worker has pedsim installed; the same command then picks up from the finished work."
            ) from None

    def _oldest(self) -> list[list[Tally]]:
        alone_since = time.monotonic()
        while True:
            try:
                result = self._pending[0].result(timeout=2)
            except TimeoutError:
                if self._threads():
                    alone_since = time.monotonic()
                elif time.monotonic() - alone_since > _WAIT_FOR_WORKERS_SECONDS:
                    raise RunError(
                        "The scheduler has had no workers for ten minutes. Start some, and run again."
                    ) from None
            else:
                self._pending.popleft()
                return result

    def close(self) -> None:
        with suppress(Exception):  # the scheduler may be gone; it drops a closed client's tasks by itself
            self._client.close(timeout=0.5)
