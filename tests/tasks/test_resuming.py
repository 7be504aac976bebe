from types import SimpleNamespace

import pytest

import pedsim
from pedsim.tasks.compute import checkpoint
from tests.support import NORMAL

DESIGN = pedsim.load(NORMAL).with_simulation(engine="monte_carlo", trials=100_000)


@pytest.fixture
def saved(tmp_path, monkeypatch):
    """A run of eight chunks, interrupted at the seventh."""

    def interrupt(done, total):
        if done == 7:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(checkpoint, "_SECONDS_BETWEEN_SAVES", 0)
        patch.setattr(checkpoint, "time", SimpleNamespace(monotonic=lambda: 0))
        pedsim.run(DESIGN, pedsim.Runner(resume=tmp_path, progress=interrupt))
    return tmp_path


def resumed(design, folder):
    """The results, and how many chunks were worked out."""
    chunks = []
    results = pedsim.run(design, pedsim.Runner(resume=folder, progress=lambda done, total: chunks.append(done)))
    return results.to_dict(), len(chunks)


def test_finished_work_is_not_done_again(saved):
    assert resumed(DESIGN, saved) == (pedsim.run(DESIGN).to_dict(), 2)


@pytest.mark.parametrize(
    "values", [{"success.final": 0.97}, {"size": 102}, {"simulation.seed": 2}, {"endpoint.sd": 11}]
)
def test_another_designs_work_is_not_used(saved, values):
    assert resumed(DESIGN.with_values(values), saved)[1] == 8


def test_another_versions_work_is_not_used(saved, monkeypatch):
    monkeypatch.setattr(checkpoint, "code_fingerprint", lambda: "another")
    assert resumed(DESIGN, saved)[1] == 8


def test_damaged_work_is_passed_over(saved):
    for path in saved.iterdir():
        path.write_bytes(path.read_bytes().replace(b"25", b"26")[:-2])
    assert resumed(DESIGN, saved) == (pedsim.run(DESIGN).to_dict(), 8)
