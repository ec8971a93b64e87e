"""Turns arguments into calls of the public functions."""

from __future__ import annotations

import math
import os
import re
import runpy
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..cases.settings import Settings, kind_of, merge, parse_text, read_settings
from ..errors import InputError, blame, line_in
from ..inputs.text import existing_file
from ..inputs.values import Number
from ..results.folder import Output
from ..results.staging import stored_case
from ..runtime import interrupts, startup
from ..runtime.parallel import world
from . import report


def execute(arguments: Namespace) -> tuple[str, Path]:
    """The report, and the output folder."""
    out = Output(
        arguments.out,
        overwrite=arguments.overwrite,
        resume=arguments.resume,
        plots=not arguments.no_plots,
        animate=getattr(arguments, "animate", False),
    )
    with startup.command_line(arguments.petsc):  # first, since a plugin may start PETSc
        settings = world().together(lambda: _settings(arguments))
        interrupts.reclaim()
        result, text = _COMMANDS[arguments.command](settings, arguments, out)
    return f"{text}\n\nSaved in {result.folder}", result.folder


def _run(settings: Settings, arguments: Namespace, out: Output) -> tuple[Any, str]:
    from ..studies.simulate import simulate

    result = simulate(settings, out)
    return result, report.run(result)


def _converge(settings: Settings, arguments: Namespace, out: Output) -> tuple[Any, str]:
    from ..studies.converge.study import converge

    cells = None if arguments.cells is None else arguments.cells.split(",")
    result = converge(settings, cells, out)
    return result, report.convergence(result)


def _sweep(settings: Settings, arguments: Namespace, out: Output) -> tuple[Any, str]:
    from ..studies.sweep.study import require_few_enough, sweep

    spans = {key: _span(key, text, settings) for key, text in _varied(arguments).items()}
    require_few_enough(math.prod(count for count, _ in spans.values()))
    result = sweep(settings, {key: values() for key, (_, values) in spans.items()}, out)
    return result, report.sweep(result, list(spans))


def _optimize(settings: Settings, arguments: Namespace, out: Output) -> tuple[Any, str]:
    from ..studies.optimize.study import optimize

    vary = _bounds(arguments)
    constraints = _constraints(arguments)
    result = optimize(
        settings, vary, arguments.objective, out, constraints=constraints, starts=arguments.starts
    )
    return result, report.optimum(result)


def _fit(settings: Settings, arguments: Namespace, out: Output) -> tuple[Any, str]:
    from ..studies.fit.study import fit

    files = [parse_text(text) if text.startswith(("{", "[")) else text for text in arguments.data]
    data = files[0] if len(files) == 1 else files
    result = fit(settings, data, _bounds(arguments), out, starts=arguments.starts)
    return result, report.fit(result)


def _gradient(settings: Settings, arguments: Namespace, out: Output) -> tuple[Any, str]:
    from ..studies.gradient.study import gradient

    result = gradient(settings, arguments.by, out)
    return result, report.gradient(result)


def _flow(settings: Settings, arguments: Namespace, out: Output) -> tuple[Any, str]:
    from ..studies.flow.study import COLUMNS, flow_field

    phase = None if arguments.mean else arguments.phase
    result = flow_field(settings, phase, arguments.height, arguments.columns or COLUMNS, out)
    return result, report.flow(result)


def _paper(settings: Settings, arguments: Namespace, out: Output) -> tuple[Any, str]:
    from ..studies.paper.study import paper

    result = paper(settings, out)
    return result, report.paper(result)


_COMMANDS = {
    "run": _run,
    "converge": _converge,
    "sweep": _sweep,
    "gradient": _gradient,
    "optimize": _optimize,
    "flow": _flow,
    "fit": _fit,
    "paper": _paper,
}


def _settings(arguments: Namespace) -> Settings:
    for plugin in arguments.plugin:
        with blame("--plugin"):
            _load_plugin(existing_file(Path(plugin)))
    changes = [_pair("--set", text) for text in arguments.set]
    scheme = arguments.petsc.get("-ts_type", startup.in_environment("-ts_type"))
    if scheme is not None:  # so that case.toml records it, and its error is judged by its order
        changes.append(("solver.scheme", scheme))

    path = arguments.case
    if path and "=" in path and not os.path.exists(path):
        raise InputError(f"{path}: there is no such case file. Did you mean --set {path}?")
    new_case = {key for key, _ in changes} - {"solver.periods", "solver.scheme"}
    if path is None and arguments.resume and arguments.out and not new_case:
        path = stored_case(Path(arguments.out))
    settings = read_settings(Path(path)) if path is not None else {}
    for key, text in changes:
        settings = merge(settings, {key: parse_text(text)})
    return settings


def _load_plugin(path: Path) -> None:
    sys.path.append(str(path.resolve().parent))  # so that it can import the files beside it
    try:
        runpy.run_path(str(path), run_name="fem_swimmer_plugin")
    except (Exception, SystemExit) as error:  # the user's own code may raise anything
        line = line_in(str(path), error)
        where = f"{path}, line {line}" if line else path
        raise InputError(f"{where}: {type(error).__name__}: {error}") from None


def _pair(option: str, text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{option} {text}: expected KEY=VALUE")
    return key.strip().lower(), value.strip()


def _varied(arguments: Namespace) -> dict[str, str]:
    varied: dict[str, str] = {}
    for text in arguments.vary:
        key, values = _pair("--vary", text)
        if key in varied:
            raise InputError(f"--vary: {key} is given twice")
        varied[key] = values
    return varied


def _bounds(arguments: Namespace) -> dict[str, list[str]]:
    return {key: text.replace('"', "").split(":") for key, text in _varied(arguments).items()}


def _constraints(arguments: Namespace) -> dict[str, Any]:
    """For each name its one value, or its limits with None for an open end."""
    constraints: dict[str, Any] = {}
    for text in arguments.constraint:
        name, equals, limits = (part.strip() for part in text.replace('"', "").partition("="))
        if not equals or name.endswith(("<", ">")):
            raise InputError(f"--constraint {text}: expected NAME=LOW:HIGH, as in power=:4e-18")
        if name in constraints:
            raise InputError(f"--constraint: {name} is given twice")
        if ":" in limits:
            constraints[name] = [limit.strip() or None for limit in limits.split(":")]
        else:
            constraints[name] = limits
    return constraints


def _span(key: str, text: str, settings: Settings) -> tuple[int, Callable[[], list[Any]]]:
    """How many values `--vary` asks for, and how to make them once that is known to be sane."""
    kind = kind_of(key, settings)
    parsed = parse_text(text)
    if isinstance(parsed, list) and any(isinstance(value, str) for value in parsed):
        return len(parsed), lambda: parsed  # quoted words, which may hold any sign
    if re.search(r"\[.*\[|{\s*\W?\w+\W?\s*=", text):  # rows, or laws with their parameters
        parsed = parse_text(text if text.startswith("[") else f"[{text}]")
        if not isinstance(parsed, list):
            example = '[1, [[0, 2], [1, 1]]] or ["hooke", {law = "cubic", stiffening = 200}]'
            raise InputError(f"--vary {key}: expected a TOML list such as {example}, not {text}")
        return len(parsed), lambda: parsed
    text = text.replace('"', "")
    if ":" not in text:
        listed = [parse_text(item) for item in text.strip("[]").split(",")]
        return len(listed), lambda: listed
    number = kind if isinstance(kind, Number) else Number()
    parts = [part.strip() for part in text.split(":")]
    logarithmic = parts[-1].lower() == "log"
    with blame(f"--vary {key}"):
        if len(parts) != (4 if logarithmic else 3):
            raise InputError(f"expected START:STOP:COUNT, with :log or without, not {text}")
        start, stop = map(number.convert, parts[:2])
        with blame("COUNT"):
            count = int(Number(at_least=1, whole=True)(parts[2]))
        if logarithmic and not (min(start, stop) > 0 or max(start, stop) < 0):
            raise InputError("a logarithmic range cannot reach or cross zero")

    def values() -> list[Any]:
        spaced = (np.geomspace if logarithmic else np.linspace)(start, stop, count)
        if number.whole:  # rounding may give a value twice
            return list(dict.fromkeys(spaced.round().tolist()))
        return spaced.tolist()

    return count, values
