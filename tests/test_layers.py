import ast

import pytest
from helpers import ROOT

LAYERS = [
    "jit",
    "model",
    "doubts",
    "formats",
    "core",
    "delays",
    "curves",
    "epidemic",
    "diagram",
    "networks",
    "cycles",
    "plane",
    "simulation",
    "store",
    "plot",
    "batch",
    "cli",
]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    later = LAYERS[LAYERS.index(layer) + 1 :] + ["model"] * (layer == "core")
    for path in (ROOT / "continuation" / layer).rglob("*.py"):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        statements = tree.body if path.name == "results.py" else ast.walk(tree)
        modules = [node.module for node in statements if isinstance(node, ast.ImportFrom)]
        assert [name for name in modules if name.startswith(tuple(f"continuation.{other}" for other in later))] == []
