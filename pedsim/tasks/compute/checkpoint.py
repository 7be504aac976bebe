"""Finished work on disk, so that the same command can pick up an interrupted run.

Work is filed under a hash of everything that it depends on: the job, pedsim's own source, and NumPy's and SciPy's
versions. Another design's or version's work is therefore never found.
"""

import hashlib
import json
import os
import shutil
import time
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

import numpy
import scipy

from pedsim.engines.jobs import Job, Outcome
from pedsim.engines.metrics import Estimate
from pedsim.engines.tally import Tally
from pedsim.errors import RunError

_SECONDS_BETWEEN_SAVES = 1.0


@cache
def code_fingerprint() -> str:
    digest = hashlib.sha256(f"{numpy.__version__} {scipy.__version__}".encode())
    for path in sorted(Path(__file__).parents[2].rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r", b""))
    return digest.hexdigest()


def _key(job: Job) -> str:
    return hashlib.sha256(f"{code_fingerprint()} {job!r}".encode(errors="replace")).hexdigest()


def _sealed(record: dict[str, Any]) -> str:
    text = json.dumps(record)
    return f"{hashlib.sha256(text.encode()).hexdigest()} {text}\n"


def _intact_records(path: Path) -> dict[str, dict[str, Any]]:
    """A line that was cut short by a kill, or damaged since, is passed over."""
    try:
        lines = path.read_bytes().split(b"\n")
    except OSError:
        return {}
    parts = (line.partition(b" ") for line in lines)
    records = (json.loads(text) for seal, _, text in parts if hashlib.sha256(text).hexdigest().encode() == seal)
    return {record["key"]: record for record in records}


class Checkpoint:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._finished = _intact_records(folder / "finished")
        self._partial = _intact_records(folder / "partial")
        self._unsaved: list[tuple[Job, list[Outcome]]] = []
        self._due = time.monotonic() + _SECONDS_BETWEEN_SAVES

    def finished(self, job: Job) -> list[Outcome] | None:
        record = self._finished.get(_key(job)) if self._finished else None
        if record is None:
            return None
        metrics = [{name: Estimate(*pair) for name, pair in each["metrics"].items()} for each in record["outcomes"]]
        return [Outcome(**each | {"metrics": own}) for each, own in zip(record["outcomes"], metrics, strict=True)]

    def partial(self, job: Job) -> tuple[int, list[Tally]]:
        """How many of the job's chunks are done, and their merged tallies."""
        record = self._partial.get(_key(job)) if self._partial else None
        return (0, []) if record is None else (record["chunks"], [Tally.from_json(each) for each in record["tallies"]])

    def note_finished(self, job: Job, outcomes: list[Outcome]) -> None:
        self._unsaved.append((job, outcomes))
        self.note_partial(job, 0, [])

    def note_partial(self, job: Job, chunks: int, tallies: list[Tally]) -> None:
        started = time.monotonic()
        if started < self._due:
            return
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with (self.folder / "finished").open("a") as stream:
                for done, outcomes in self._unsaved:
                    stream.write("\n" + _sealed({"key": _key(done), "outcomes": [asdict(each) for each in outcomes]}))
            self._unsaved.clear()
            if chunks:
                draft = self.folder / f"partial.{os.getpid()}"
                draft.write_text(
                    _sealed({"key": _key(job), "chunks": chunks, "tallies": [t.to_json() for t in tallies]})
                )
                draft.replace(self.folder / "partial")
        except OSError as error:
            raise RunError(
                f"Cannot write to {self.folder.parent}: {error.strerror}. Free some space, or use another --out."
            ) from None
        now = time.monotonic()
        self._due = now + max(_SECONDS_BETWEEN_SAVES, 30 * (now - started))

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
