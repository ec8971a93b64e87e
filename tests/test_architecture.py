"""What docs/architecture.md promises, and the public names."""

import ast
import graphlib
import importlib.util
import re

import pytest
from helpers import ROOT

import fem_swimmer as fs
from fem_swimmer.swimmers.registry import KINDS

SOURCE = ROOT / "fem_swimmer"
PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
LAYERS = re.findall(r"^\| `(\w+)` \|", PAGE, re.MULTILINE)
TREES = {
    ".".join(path.relative_to(SOURCE).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in SOURCE.rglob("*.py")
}
OUTSIDE = [
    module
    for module in TREES
    if not re.match(r"swimmers\.(\w+\.|registry)|studies\.paper\.", module)
]


def imports_of(module):
    """Those inside functions and under TYPE_CHECKING too."""
    package = f"fem_swimmer.{module}".rpartition(".")[0]
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            home = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (home, *(f"{home}.{alias.name}" for alias in node.names))


def own_imports(module):
    return {name.removeprefix("fem_swimmer.") for name in imports_of(module)} & TREES.keys()


def test_the_page_lists_every_folder():
    assert set(LAYERS) == {module.partition(".")[0] for module in TREES if "." in module}


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    modules = [module for module in TREES if module.startswith(f"{layer}.")]
    used = {name.partition(".")[0] for module in modules for name in own_imports(module)}
    assert used & set(LAYERS[: LAYERS.index(layer)]) == set()


def test_no_modules_import_each_other_in_a_circle():
    order = graphlib.TopologicalSorter({module: own_imports(module) for module in TREES})
    assert set(order.static_order()) == set(TREES)


def test_nothing_outside_a_swimmers_folder_imports_it():
    for module in OUTSIDE:
        assert not [name for name in own_imports(module) if re.match(r"swimmers\.\w+\.", name)]


def test_nothing_outside_a_swimmers_folder_names_it():
    """In a name or a string. Docstrings may speak of one."""
    for module in OUTSIDE:
        nodes = list(ast.walk(TREES[module]))
        prose = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
        for node in (node for node in nodes if id(node) not in prose):
            texts = [value for _, value in ast.iter_fields(node) if isinstance(value, str)]
            for text in texts:
                words = re.findall(r"[a-z]+", text.lower())
                is_a_name = re.fullmatch(r"[\w./-]+", text)  # and no sentence or pattern
                assert not (KINDS.keys() & words and is_a_name), (module, text)


def test_only_the_backend_imports_dolfinx_and_petsc():
    users = {
        module
        for module in TREES
        if any(name.startswith(("dolfinx", "petsc4py")) for name in imports_of(module))
    }
    assert users == {"runtime.backend"}


def test_the_public_names_are_the_documented_ones():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    reference = page.partition("\n## Reference")[2].partition("\n## ")[0]
    assert set(fs.__all__) <= set(re.findall(r"`(\w+)", reference))
    assert all(getattr(fs, name) for name in fs.__all__)
