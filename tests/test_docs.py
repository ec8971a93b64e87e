"""The manual against the code."""

import inspect
import json
import operator
import re
import shlex
import sys
from pathlib import Path

import pytest
from helpers import ROOT, execute

import fem_swimmer as fs
from fem_swimmer.cases.case import Case
from fem_swimmer.cases.case_file import plain
from fem_swimmer.cases.settings import own_keys
from fem_swimmer.cli.arguments import parse
from fem_swimmer.swimmers.registry import KINDS

PAGES = {
    path.name: (path, path.read_text(encoding="utf-8"))
    for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page][1], re.DOTALL | re.MULTILINE)


def run_python(page):
    Path("script.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    done = execute([sys.executable, "script.py"])
    assert done.returncode == 0, done.stderr
    return done.stdout


def tables_of_keys():
    """The manual's text: a table for each set of swimmers that declare some keys alike."""
    kinds_of, tables = {}, {}
    for name, kind in KINDS.items():
        for path, key in own_keys(kind).items():
            default = "" if key.default is None else f"`{json.dumps(plain(key.default))}`"
            cells = (f"`{path}`", default, getattr(key.kind, "unit", ""), key.meaning)
            row = "|" + "".join(f" {cell} |" if cell else " |" for cell in cells)
            kinds_of.setdefault(row, []).append(name)
    for row, kinds in kinds_of.items():
        tables.setdefault(tuple(kinds), []).append(row)
    text = ""
    for kinds in sorted(tables, key=lambda kinds: (list(KINDS).index(kinds[0]), -len(kinds))):
        title = (
            "Every swimmer" if len(kinds) == len(KINDS) else f"The {' and the '.join(kinds)} tail"
        )
        text += f"### {title}\n\n| key | default | unit | meaning |\n|---|---|---|---|\n"
        text += "\n".join(tables[kinds]) + "\n\n"
    return text


def test_the_tables_of_keys_are_their_declarations():
    assert tables_of_keys() in PAGES["case.md"][1], tables_of_keys()


def test_the_sample_case():
    Path("sample.toml").write_text(blocks("case.md", "toml")[0], encoding="utf-8")
    assert Case.load("sample.toml").swimmer.head_radius == 8e-6


def test_the_readmes_script():
    displacement, _, error = map(float, run_python("README.md").split())
    assert displacement == pytest.approx(-2.982e-7, rel=1e-3)
    assert error < 1e-3


def test_the_python_pages_script():
    without, loaded, _ = run_python("python.md").splitlines()
    assert float(without.split()[2]) == pytest.approx(-2.982e-7, rel=1e-3)
    assert loaded.startswith("20 µm")


@pytest.mark.parametrize("name", [*fs.__all__, "Case.load", "Case.replace"])
def test_the_reference_has_each_signature(name):
    text = name
    if not name.endswith(("Error", "Point", "Result")):  # users do not make those
        parameters = inspect.signature(operator.attrgetter(name)(fs)).parameters.values()
        bare = [one.replace(annotation=one.empty) for one in parameters]
        text += str(inspect.Signature(bare)).replace("<factory>", "…")
    assert f"`{text}`" in PAGES["python.md"][1]


def test_the_tutorial_prints_what_it_says():
    cells = json.loads((ROOT / "docs" / "tutorial.ipynb").read_text(encoding="utf-8"))["cells"]
    code, prose = (
        "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == kind)
        for kind in ("code", "markdown")
    )
    Path("script.py").write_text(code, encoding="utf-8")
    done = execute([sys.executable, "script.py"])
    assert done.returncode == 0, done.stderr
    quoted = re.findall(r"\*\*(−?\d[\d.]*)", prose)
    assert len(quoted) >= 8
    assert {x.replace("−", "-") for x in quoted} <= set(re.findall(r"-?[\d.]+", done.stdout))
    check_links(ROOT / "docs" / "tutorial.ipynb", prose)


def test_the_how_to_prints_what_it_says_with_the_demos_law():
    assert f"# {run_python('tail-laws.md')}" in PAGES["tail-laws.md"][1]
    for number, demo in ((0, "fene"), (3, "chemical"), (4, "loaded")):
        source = (ROOT / "demos" / f"{demo}.py").read_text("utf-8")
        assert blocks("tail-laws.md", "python")[number] in source


@pytest.mark.parametrize("page", sorted(PAGES))
def test_commands_parse_and_links_lead_somewhere(page):
    path, text = PAGES[page]
    for command in re.findall(r"fem-swimmer (.*)", "".join(blocks(page, "sh"))):
        case = parse(shlex.split(command)).case
        assert case is None or (ROOT / case).exists()
    check_links(path, text)


def check_links(path, text):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text):
        target = path.parent / file if file else path
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
