"""The package stays easy to find one's way in."""

import ast
import re
from collections import Counter
from functools import cache
from graphlib import TopologicalSorter

import pytest

from tests.common import ROOT

PACKAGES = ["support", "model", "simulation", "design", "inputs", "cell", "study", "figures", "pipeline", "commands"]
MODULES = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in ROOT.glob("d2dpipe/**/*.py")}


@cache
def nodes(path):
    return list(ast.walk(ast.parse(path.read_bytes())))


def imports(path):
    for node in nodes(path):
        if isinstance(node, ast.Import | ast.ImportFrom):
            yield from (f"{node.module}.{a.name}" if isinstance(node, ast.ImportFrom) else a.name for a in node.names)


def modules_in(*packages):
    return {module: path for module, path in MODULES.items() if module.split(".")[1] in packages}


def importers_of(library):
    """The modules that import a library, anything in it, or a plugin that is named after it."""
    return {module for module, path in MODULES.items() for name in imports(path) if name.startswith(library)}


def test_the_top_holds_only_the_packages_that_the_architecture_lists_in_order():
    top = {module.split(".")[1] for module in MODULES}
    assert top == {*PACKAGES, "__init__", "__main__"}
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| `(\w+)/` \|", page, re.MULTILINE) == PACKAGES


@pytest.mark.parametrize("package", PACKAGES)
def test_imports_go_one_way(package):
    allowed = PACKAGES[: PACKAGES.index(package) + 1]
    for module, path in modules_in(package).items():
        ours = [name for name in imports(path) if name.startswith("d2dpipe.")]
        assert [name for name in ours if name.split(".")[1] not in allowed] == [], module


def test_the_mathematics_knows_nothing_of_datasets():
    assert importers_of("xarray").isdisjoint(modules_in("model", "simulation", "design", "inputs", "cell"))


def test_one_file_imports_snakemake():
    assert importers_of("snakemake") == {"d2dpipe.pipeline.snakemake_adapter"}


def test_only_the_adapter_chooses_the_kernels_steps_and_makes_its_workspace():
    def importers(name):
        return {module for module, path in MODULES.items() if any(each.startswith(name) for each in imports(path))}

    kernel = "d2dpipe.simulation.kernel"
    assert importers(f"{kernel}.fused") == {f"{kernel}.adapter"}
    assert all(module.startswith(kernel) for module in importers(f"{kernel}.workspace"))


def test_the_architecture_shows_the_chain_of_stages_as_it_is():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    (shown,) = re.findall(r"```py\n(def run_stages.*?)```", page, re.DOTALL)
    assert f"\n{shown}\n\n" in MODULES["d2dpipe.simulation.stages"].read_text(encoding="utf-8")


def test_only_figures_import_seaborn():
    assert set() < importers_of("seaborn") <= modules_in("figures").keys()


def test_no_two_public_classes_share_a_name():
    names = Counter(node.name for path in MODULES.values() for node in nodes(path) if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and not name.startswith("_")] == []


def test_no_import_is_circular():
    def modules(name):
        return {name, name.rpartition(".")[0]} & MODULES.keys()

    graph = {module: set().union(*map(modules, imports(path))) for module, path in MODULES.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)
