"""The package's imports go one way."""

import ast

from tests.support import ROOT

LAYERS = """version wording code_digest model caching simulation design demand stages config grid figures study storage
jobs planning in_process commands"""


def test_imports_go_one_way():
    layers = LAYERS.split()
    for rank, layer in enumerate(layers):
        for path in (*ROOT.glob(f"d2dpipe/{layer}/**/*.py"), *ROOT.glob(f"d2dpipe/{layer}.py")):
            for node in ast.walk(ast.parse(path.read_bytes())):
                names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
                for name in [node.module] if isinstance(node, ast.ImportFrom) else names:
                    package, _, rest = name.partition(".")
                    assert package != "d2dpipe" or layers.index(rest.partition(".")[0]) <= rank, f"{path}: {name}"
                    assert layer not in ("model", "caching", "simulation") or package not in ("xarray", "snakemake")
