"""Checks what a law returns, and gives each of its terms a name."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from .definition import PLAIN_NAMES, Law, Terms
from .expressions import Program

EQUATIONS = ("equation", "head_equation", "tip_equation")
FORCES = ("force", "head_force", "tip_force")
LAB_FORCES = tuple(f"lab_{name}" for name in FORCES)
TORQUES = ("torque", "head_torque", "tip_torque")
LOADS = FORCES + LAB_FORCES + TORQUES


def named_terms(law: Law, answer: Any) -> dict[str, Any]:
    """Scalar UFL expressions, named as `tracing.trace` says. Raises ValueError at anything else."""
    if isinstance(answer, tuple) and len(answer) != 2:
        raise ValueError("it must return the stress, the stress and the rates, or Terms")
    if not isinstance(answer, Terms):
        stress, rates = answer if isinstance(answer, tuple) else (answer, {})
        if isinstance(rates, list | tuple) and not rates:
            rates = {}
        answer = Terms(stress, rates)
    if answer.stress is None:
        raise ValueError("it returns None, and not the stress")
    for word in ("rates", "outputs"):
        if not isinstance(getattr(answer, word), Mapping):
            raise ValueError(f"its {word} must be a dictionary from names to expressions")
    if set(answer.rates) != set(law.internal):
        message = f"it must return the stress and the rates of {list(law.internal)}"
        if set(answer.rates) & set(law.fields):
            message += ". A field's rate goes into Terms(equation=...)"
        raise ValueError(message)
    for name in answer.outputs:
        if not (isinstance(name, str) and name.isidentifier()):
            raise ValueError(f"it cannot call an output {name!r}: {PLAIN_NAMES}")

    given = {"stress": answer.stress} | {f"rate:{n}": answer.rates[n] for n in law.internal}
    given |= {name: getattr(answer, name) for name in EQUATIONS + LOADS}
    for name in FORCES + LAB_FORCES:
        value = given[name]
        left_out = isinstance(value, int) and value == 0
        if isinstance(value, tuple | list) and len(value) == 2:
            given[name], given[f"{name}:sideways"] = value
        elif name in LAB_FORCES and not left_out:
            raise ValueError(f"its {name} must be a pair (x, y)")
        elif isinstance(value, tuple | list):
            raise ValueError(f"its {name} must be a scalar, or a pair (head-first, sideways)")
    given |= {f"output:{name}": value for name, value in answer.outputs.items()}
    terms = {name: _scalar(name, value) for name, value in given.items()}
    return {
        name: term
        for name, term in terms.items()
        if type(term).__name__ != "Zero" or not name.startswith(EQUATIONS + LOADS)
    }


def check_equations(law: Law, program: Program) -> None:
    """Raise unless the equations are linear in the test functions, and nothing else uses them."""

    def equation_uses(kinds: tuple[str, ...], field: str) -> bool:
        degrees = program.degrees([f"{kind}:{field}" for kind in kinds])
        return bool(program.named(degrees).get("equation"))

    def refusal(cause: str) -> InputError:
        return InputError(f"tail.law = {law.name!r}: {cause}")

    tests = [f"{kind}:{name}" for kind in ("test", "test_slope") for name in law.fields]
    tested = program.named(program.vanishing(tests))
    for name, degree in program.named(program.degrees(tests)).items():
        if name not in EQUATIONS:
            if degree:
                raise refusal(f"its {_in_words(name)} cannot use a test function")
        elif not law.fields:
            raise refusal(f"it has an {name}, but no fields: name them in tail_law(fields=[...])")
        elif degree > 1:
            raise refusal(f"its {name} must be linear in the test functions")
        elif not tested[name]:
            raise refusal(f"its {name} has a term without a test function")
    for name in law.fields:
        if not equation_uses(("test", "test_slope"), name):
            raise refusal(
                f"it has no equation for its field {name!r}. Return Terms(stress, equation=...), "
                "with a term in the field's test function."
            )
        if not equation_uses(("field", "slope", "rate"), name):
            raise refusal(f"its equation does not depend on the field {name!r}, so cannot give it")


def _scalar(name: str, value: Any) -> Any:
    import ufl

    try:
        term = ufl.as_ufl(value)
        if term.ufl_shape == () and not isinstance(term, ufl.classes.Condition):
            return term
    except Exception:  # which error depends on the value, and on UFL's version
        pass
    kind = type(value).__name__
    hint = ": take its .value" if kind == "FieldAtPoint" else ""
    raise ValueError(f"its {_in_words(name)} must be a scalar expression, not a {kind}{hint}")


def _in_words(term: str) -> str:
    kind, _, name = term.partition(":")
    return f"{kind} {name!r}" if kind in ("rate", "output") else kind
