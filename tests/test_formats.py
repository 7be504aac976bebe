"""Files stored by each released format must keep opening, and keep their meaning."""

import json
from pathlib import Path

import pytest

import pedsim

each_format = pytest.mark.parametrize(
    "folder", sorted(Path(__file__).with_name("formats").iterdir()), ids=lambda path: path.name
)


@each_format
def test_the_stored_design_still_gives_the_stored_results(folder):
    found = pedsim.check(pedsim.load(folder / "design.yaml"), baseline=folder / "results.json")
    assert found.passed and found.comparison.compared > 200 and found.comparison.new_rows == []


@each_format
def test_the_design_inside_the_results_stands_alone_and_every_field_is_still_written(folder):
    stored = json.loads((folder / "results.json").read_text())
    fresh = pedsim.run(pedsim.load(stored["design"])).to_dict()
    assert stored.keys() <= fresh.keys()
    for old, new in zip(stored["results"], fresh["results"], strict=True):
        assert old.keys() <= new.keys() and old["looks"][0].keys() <= new["looks"][0].keys()
        assert old["metrics"]["success"]["value"] == pytest.approx(
            new["metrics"]["success"]["value"], abs=5 * old["metrics"]["success"]["se"] + 1e-9
        )
