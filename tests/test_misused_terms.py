"""Every slip in a law's terms is refused in a line that names it."""

from pathlib import Path

import pytest
import ufl

import fem_swimmer as fs


def sound(c):
    return (c.rate + c.value) * c.test


# From a point and its field to the arguments of Terms, and what the refusal must say.
SLIPS = [
    (lambda p, c: {"equation": sound(c) + (p.strain - c.value)}, "a term without a test function"),
    (lambda p, c: {"equation": c.rate + c.value}, "a term without a test function"),
    (lambda p, c: {"tip_equation": 3.0}, "tip_equation has a term without a test function"),
    (lambda p, c: {"equation": sound(c) * c.test}, "linear in the test functions"),
    (lambda p, c: {"equation": ufl.sin(c.test)}, "linear in the test functions"),
    (lambda p, c: {"equation": 0}, "no equation for its field 'c'"),
    (lambda p, c: {"equation": 0, "head_equation": sound(c)}, "no equation for its field 'c'"),
    (lambda p, c: {"equation": p.strain * c.test}, "does not depend on the field 'c'"),
    (lambda p, c: {"stress": p.strain + c.test}, "stress cannot use a test function"),
    (lambda p, c: {"force": c.test_slope}, "force cannot use a test function"),
    (lambda p, c: {"outputs": {"x": c.test}}, "output 'x' cannot use a test function"),
    (lambda p, c: {"outputs": [c.value]}, "outputs must be a dictionary"),
    (lambda p, c: {"outputs": c.value}, "outputs must be a dictionary"),
    (lambda p, c: {"rates": c.value}, "rates must be a dictionary"),
    (lambda p, c: {"rates": {"c": c.value}}, "A field's rate goes into"),
    (lambda p, c: {"outputs": {"a, b": c.value}}, "cannot call an output 'a, b'"),
    (lambda p, c: {"outputs": {3: c.value}}, "cannot call an output 3"),
    (lambda p, c: {"outputs": {"x": c}}, "output 'x' must be a scalar.*take its .value"),
    (lambda p, c: {"outputs": {"x": c.value > 0}}, "output 'x' must be a scalar"),
    (lambda p, c: {"head_force": "3 pN"}, "head_force must be a scalar expression, not a str"),
    (lambda p, c: {"head_force": None}, "head_force must be a scalar"),
    (lambda p, c: {"force": 2j}, "uses ComplexValue"),
    (lambda p, c: {"force": (1, 2, 3)}, "force must be a scalar, or a pair"),
    (lambda p, c: {"force": (1, 2)}, "sideways force, so it needs tail.kind"),
    (lambda p, c: {"equation": [sound(c)]}, "equation must be a scalar"),
    (lambda p, c: {"equation": sound(c) * ufl.dx}, "Leave out dx and ds"),
    (lambda p, c: {"equation": sound(c) + c.value.dx(0) * c.test}, "slope"),
    (lambda p, c: {"equation": sound(c) + ufl.grad(c.value)[0] * c.test}, "slope"),
    (lambda p, c: {"stress": p.strain + 3 * c}, "A field has a value"),
    (lambda p, c: {"stress": c.gradient}, "A field has a value"),
    (lambda p, c: {"stress": p.fields["d"].value}, "KeyError: 'd'.*fields="),
    (lambda p, c: {"forces": 3.0}, "forces.*Terms takes stress, "),
]


@pytest.mark.parametrize(("slip", "message"), SLIPS)
def test_a_slip_in_the_terms(slip, message):
    @fs.tail_law("slip", fields=["c"])
    def law(point):
        c = point.fields["c"]
        return fs.Terms(**{"stress": point.strain, "equation": sound(c)} | slip(point, c))

    with pytest.raises(fs.InputError, match=f"tail.law.*{message}"):
        fs.Case({"tail.law": law})


@pytest.mark.parametrize(
    ("names", "message"),
    [
        *(({"fields": [name]}, "taken") for name in ("tension", "y", "time", "position_x")),
        ({"fields": ["c", "c"]}, "taken"),
        ({"fields": ["c"], "internal": ["c"]}, "taken"),
        ({"fields": ["c (mM)"]}, "letters, digits"),
        ({"fields": [3]}, "letters, digits"),
        ({"fields": 3}, "list of names"),
    ],
)
def test_a_fields_name(names, message):
    with pytest.raises(fs.InputError, match=f"'slip'.*{message}"):
        fs.tail_law("slip", **names)


def test_the_program_says_so_in_one_line(cli):
    Path("slip.py").write_text(
        "import fem_swimmer as fs\n"
        "fs.tail_law('slip')(lambda point: fs.Terms(point.strain, equation=point.strain))"
    )
    done = cli("run", "--plugin", "slip.py", "--set", "tail.law=slip")
    assert done.status == 2
    (line,) = done.err.splitlines()
    assert "has an equation, but no fields" in line
