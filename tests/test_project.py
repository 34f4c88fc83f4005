"""The package stays easy to find one's way in."""

import ast
from collections import Counter
from graphlib import TopologicalSorter

from tests.common import ROOT

LAYERS = """version wording progress code_digest model caching simulation design demand stages config grid figures study
storage datasets jobs console planning in_process plotting commands"""
MODULES = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in ROOT.glob("d2dpipe/**/*.py")}


def imports(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            yield from (f"{node.module}.{a.name}" if isinstance(node, ast.ImportFrom) else a.name for a in node.names)


def test_imports_go_one_way():
    layers = ["__init__", "__main__", *LAYERS.split()]
    for module, path in MODULES.items():
        layer = module.split(".")[1]
        for package, inner, *_ in (f"{name}.".split(".") for name in imports(path) if not layer.startswith("__")):
            assert package != "d2dpipe" or layers.index(inner) <= layers.index(layer), f"{module}: {inner}"
            assert layer not in ("model", "caching", "simulation", "design") or package not in ("xarray", "snakemake")


def test_no_import_is_circular():
    def modules(name):
        return {name, name.rpartition(".")[0]} & MODULES.keys()

    graph = {module: set().union(*map(modules, imports(path))) for module, path in MODULES.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


def test_no_two_modules_share_a_name():
    names = Counter(path.name for path in MODULES.values() if not path.name.startswith("__"))
    assert [name for name, count in names.items() if count > 1] == []
