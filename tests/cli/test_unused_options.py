"""An option that could have no effect is refused by name."""

import pytest

from tests.support import BINARY, command, normal, write

ONE_ARM = BINARY | {"arms": ["drug"], "success": {"final": 0.975, "margin": 0.3}, "scenarios": {"none": {"drug": 0.3}}}


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"endpoint": {"type": "binary", "measure": "difference"}}, "measure"),
        ({"randomization": "simple"}, "randomization"),
    ],
)
def test_one_arm_refuses_what_needs_two(tmp_path, change, key):
    assert command("validate", write(tmp_path / "plain.yaml", ONE_ARM)).exit_code == 0
    result = command("validate", write(tmp_path / "changed.yaml", ONE_ARM | change))
    assert result.exit_code == 2
    assert f"Remove '{key}'" in result.stderr


def test_listing_designs_refuses_a_name():
    result = command("init", "robust_map", "--list")
    assert result.exit_code == 2
    assert "--list" in result.stderr


@pytest.mark.parametrize(("measure", "is_log"), [({}, False), ({"measure": "odds_ratio"}, True)])
def test_only_a_ratio_prior_is_said_to_be_on_the_log_scale(tmp_path, measure, is_log):
    design = BINARY | {
        "endpoint": {"type": "binary", **measure},
        "priors": {"adult": {"effect": normal(0.1, 0.2)}},
        "success": {"final": 0.975, "prior": "adult"},
    }
    result = command("priors", write(tmp_path / "design.yaml", design))
    assert result.exit_code == 0
    assert ("For a ratio" in result.stdout) == is_log


def test_strict_needs_expectations(tmp_path):
    design = write(tmp_path / "design.yaml", BINARY)
    assert command("run", design, "--out", tmp_path / "out").exit_code == 0
    words = ("check", design, "--baseline", tmp_path / "out" / "results.json")
    assert command(*words).exit_code == 0
    result = command(*words, "--strict")
    assert result.exit_code == 2
    assert "--strict" in result.stderr
