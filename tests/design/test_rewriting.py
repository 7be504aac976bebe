import pytest

import pedsim
from pedsim.design.rewriting import rewritten

TEXT = """\
# A comment é
endpoint: {type: binary}
arms: [control, drug]
size:   60     # kept
historical: {old: old.csv}
success:
  - {final: &level 97.5%}   # first
  - margin: 0.1
    final: 0.5
futility: {final: *level}
"""


@pytest.mark.parametrize(
    ("values", "edits"),
    [
        ({"size": 84}, [("60", "84")]),
        ({"success.1.final": 0.61}, [("0.5\n", "0.61\n")]),
        ({"success.0.final": 0.99}, [("97.5%", "0.99"), ("*level", "0.975")]),
        ({"futility.margin": 0.2}, [("*level}", "*level, margin: 0.2}")]),
        ({"success.1.sides": 2}, [("0.5\n", "0.5\n    sides: 2\n")]),
        ({"futility": None}, [("futility: {final: *level}\n", "")]),
    ],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_only_the_values_change(tmp_path, values, edits, line_end):
    (tmp_path / "old.csv").write_text("n,responders\n40,12\n")
    (tmp_path / "d.yaml").write_bytes(TEXT.replace("\n", line_end).encode())
    expected = TEXT.replace("old.csv", "../old.csv")
    for old, new in edits:
        expected = expected.replace(old, new)
    found = rewritten(pedsim.load(tmp_path / "d.yaml", values), tmp_path / "out")
    assert found == (expected.replace("\n", line_end), True)
