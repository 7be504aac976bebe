import ast

import pedsim
from tests.support import ROOT

LAYERS = [
    "cli",
    "output",
    "tasks",
    "engines",
    "rules",
    "endpoints",
    "priors",
    "design",
    "numerics",
    "errors",
    "version",
]


def imports_of(layer):
    files = list((ROOT / "pedsim" / layer).rglob("*.py")) or [ROOT / "pedsim" / f"{layer}.py"]
    for node in (node for file in files for node in ast.walk(ast.parse(file.read_text("utf-8")))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_point_down_only():
    for position, layer in enumerate(LAYERS):
        used = {name.split(".")[1] for name in imports_of(layer) if name.startswith("pedsim.")}
        assert used <= set(LAYERS[position:]), layer


def test_heavy_libraries_stay_out():
    assert not any(name.startswith(("numpy", "scipy")) for name in imports_of("design"))
    scipy = {name for layer in LAYERS for name in imports_of(layer) if name.startswith("scipy.")}
    assert scipy and all(name.startswith("scipy.special") for name in scipy)


def test_every_public_name_exists():
    assert all(callable(getattr(pedsim, name)) for name in pedsim.__all__)
