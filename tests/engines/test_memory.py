import gc
import tracemalloc

import pytest

from pedsim import load
from pedsim.engines.jobs import jobs_for, work
from pedsim.tasks.run import Prepared
from tests.support import BINARY, NORMAL, SURVIVAL

LOOKS = {"looks": {"count": 2}, "success": {"interim": 0.99, "final": 0.975}}
LAG = {"timeline": {"accrual_rate": 4, "follow_up": 3, "end": 1000}}


@pytest.mark.parametrize(
    "design", [NORMAL, NORMAL | LAG, BINARY, SURVIVAL], ids=["sums", "patients", "binary", "survival"]
)
def test_a_finished_chunk_is_freed_at_once(design):
    """The command all but turns the garbage collector off, so a reference cycle would grow with the trials."""
    (case,) = load(design | LOOKS).with_simulation(10_000, engine="monte_carlo").cases
    job = jobs_for(list(Prepared.of(case).requests()))[0][0]
    work(job, 0)
    gc.disable()
    tracemalloc.start()
    try:
        work(job, 0)
        kept, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
        gc.enable()
    assert kept < 40_000 < peak
