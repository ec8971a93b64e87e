"""The layers of docs/architecture.md, and the public names."""

import ast
import importlib.util
import re

from helpers import ROOT

import fem_swimmer as fs

SOURCE = ROOT / "fem_swimmer"
PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
LAYERS = re.findall(r"^\| `(\w+)` \|", PAGE, re.MULTILINE)


def imports_of(layer):
    for path in [*SOURCE.glob(f"{layer}.py"), *SOURCE.glob(f"{layer}/*.py")]:
        package = ".".join(path.parent.relative_to(SOURCE.parent).parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                home = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{home}.{alias.name}" for alias in node.names)


def test_the_page_lists_every_layer():
    assert set(LAYERS) == {path.stem for path in SOURCE.glob("[a-z]*")} - {"py"}


def test_only_the_backend_imports_dolfinx_and_petsc():
    users = {
        layer
        for layer in LAYERS
        if any(name.startswith(("dolfinx", "petsc4py")) for name in imports_of(layer))
    }
    assert users == {"runtime"}


def test_the_public_names_are_the_documented_ones():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    reference = page.partition("\n## Reference")[2].partition("\n## ")[0]
    assert set(fs.__all__) <= set(re.findall(r"`(\w+)", reference))
    assert all(getattr(fs, name) for name in fs.__all__)
