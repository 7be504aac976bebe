"""Short ways to write a design and get its numbers."""

import math
import sys
import tempfile
from functools import cache
from pathlib import Path

import yaml
from scipy import integrate, stats
from typer.testing import CliRunner

import pedsim
from pedsim.cli.app import app

ROOT = Path(__file__).parents[1]
DESIGNS = ROOT / "designs"
PEDSIM = [sys.executable, "-m", "pedsim"]
# The suite makes a few thousand comparisons with simulated values. At this many standard errors, the chance that
# sound code fails any of them is about 1%.
SIGMAS = 4.6

NORMAL = {
    "endpoint": {"type": "normal", "sd": 10},
    "arms": ["control", "drug"],
    "size": 100,
    "success": {"final": 0.975},
    "scenarios": {"none": {"control": 0, "effect": 0}, "target": {"control": 0, "effect": 5}},
}
BINARY = {
    "endpoint": {"type": "binary"},
    "arms": ["control", "drug"],
    "size": 60,
    "success": {"final": 0.975},
    "scenarios": {"none": {"control": 0.3, "drug": 0.3}, "target": {"control": 0.3, "drug": 0.6}},
}
SURVIVAL = {
    "endpoint": {"type": "survival"},
    "arms": ["control", "drug"],
    "size": 80,
    "events": 60,
    "timeline": {"accrual_rate": 8},
    "success": {"final": 0.975},
    "scenarios": {"none": {"control": 6, "drug": 6}, "target": {"control": 6, "drug": 12}},
}


def normal(mean, sd, **more):
    return {"type": "normal", "mean": mean, "sd": sd, **more}


def beta(a, b, **more):
    return {"type": "beta", "a": a, "b": b, **more}


def gamma(shape, rate, **more):
    return {"type": "gamma", "shape": shape, "rate": rate, **more}


def mixture(*components):
    return {"type": "mixture", "components": list(components)}


@cache
def chance_that_second_is_higher(first, second):
    """Of two beta variables with whole shapes, where the integrand is a polynomial that the rule gets exactly."""
    return integrate.fixed_quad(lambda u: stats.beta.pdf(u, *first) * stats.beta.sf(u, *second), 0, 1, n=40)[0]


def run(design, **simulation):
    return pedsim.run(pedsim.load(design).with_simulation(**simulation))


def only_row(design, truth, **simulation):
    return run(design | {"scenarios": {"only": truth}}, **simulation).row()


def analyze(design, csv, **options):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "data.csv").write_text(csv)
        return pedsim.analyze(pedsim.load(design), Path(folder, "data.csv"), **options).to_dict()


def first_value(design, csv, **options):
    return analyze(design, csv, **options)["criteria"][0]["value"]


def described(endpoint, prior, studies=None, **more):
    """The `priors` row, and the warnings, for a prior on a single arm."""
    design = {"endpoint": endpoint, "arms": ["arm"], "priors": {"p": {"arm": prior}}}
    found = pedsim.describe_priors(pedsim.load(design | {"historical": studies and {"old": studies}}), **more)
    return found.rows[0].to_dict(), " ".join(found.warnings)


def write(path, design):
    Path(path).write_text(yaml.safe_dump(design, sort_keys=False))
    return str(path)


def command(*words):
    """Runs a command in this process, at 80 columns."""
    return CliRunner().invoke(app, list(map(str, words)), env={"COLUMNS": "80"}, catch_exceptions=False)


def assert_agrees(row, metric, expected, expected_se=0.0):
    """Within Monte Carlo error. An outcome too rare to have occurred gets the allowance of a few trials."""
    value, se = row.metrics[metric]
    allowed = SIGMAS * math.hypot(se, expected_se) + 8 * max(abs(expected), 1) / row.trials
    assert abs(value - expected) <= allowed, f"{metric}: {value} ± {se}, and the reference is {expected}"
