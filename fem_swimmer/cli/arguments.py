"""The commands and their options. Nothing slow is imported here."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from ..errors import InputError
from ..runtime.launcher import launch
from ..runtime.option_names import is_option

_EPILOG = """\
examples:
  fem-swimmer run --set tail.k_omega=0.28 --set "tail.length=300 um"
  fem-swimmer sweep --vary tail.k_omega=0.01:100:50:log --vary stroke.amplitude=0.3,0.7
  fem-swimmer optimize --vary tail.k_omega=0.01:100
  fem-swimmer gradient --by tail.k_omega --by tail.stiffness_profile
  fem-swimmer optimize --vary tail.drag_profile=0.2:3:9 --constraint tail.drag_profile.mean=1
  fem-swimmer fit case.toml --data speeds.csv --vary tail.stiffness=1e-9:1e-6
  mpirun -n 2 fem-swimmer run case.toml -log_view

PETSc's own options, such as -ts_type, -ksp_view and -log_view, are passed on.
Exit status: 0, 2 for bad input, 1 for a failed solve, 128 + the signal if stopped."""
_NO_VALUE = re.compile(r"-[^\d.].*|.*\.toml")
"""An option that is no negative number, or a case file: neither is the value of a PETSc option."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")

    def _print_message(self, message: str, file: Any = None) -> None:
        """The help and the version, once however many ranks there are."""
        if launch().rank == 0:
            super()._print_message(message, file)


def parse(words: Sequence[str]) -> argparse.Namespace:
    """The arguments, with PETSc's options apart as the dictionary `petsc`."""
    ours: list[str] = []
    petsc: dict[str, str] = {}
    option = ""  # the PETSc option that the next word may be the value of
    for word in words:
        if is_option(word):
            option = word.lower()
            petsc[option] = ""
        elif option and ours and not _NO_VALUE.fullmatch(word):  # our first word is the command
            petsc[option], option = word, ""
        else:
            option = ""
            ours.append(word)
    return _parser().parse_args(ours, argparse.Namespace(petsc=petsc))


def _parser() -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    parser = _Parser(
        prog="fem-swimmer",
        description="A low-Reynolds-number swimmer with one driven arm and an elastic tail.",
        epilog=_EPILOG,
        formatter_class=layout,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name,
            help=purpose,
            description=purpose,
            epilog=_EPILOG,
            formatter_class=layout,
            allow_abbrev=False,
        )
        add = sub.add_argument
        if name != "doctor":
            add(
                "case", nargs="?", metavar="CASE", help="a TOML file (default: the paper's Table 1)"
            )
            add("--set", action="append", default=[], metavar="KEY=VALUE", help="change a key")
            add(
                "--plugin",
                action="append",
                default=[],
                metavar="FILE.py",
                help="run a file that defines tail laws",
            )
            add("--out", metavar="DIR", help="output folder (default: a new one under results/)")
            add("--overwrite", action="store_true", help="replace this program's files in DIR")
            add("--resume", action="store_true", help="continue, or extend, the job in DIR")
            add("--no-plots", action="store_true", help="write the data only")
        add("--json", action="store_true", help="print only the summary, as JSON")
        return sub

    run = command("run", "simulate one swimmer")
    run.add_argument("--animate", action="store_true", help="also draw the stroke as a GIF")
    converge = command("converge", "measure the orders of convergence in space and time")
    converge.add_argument("--cells", metavar="N,N,...", help="the meshes (default: 16 to 256)")
    command("sweep", "solve over a grid of values").add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="KEY=VALUES",
        help="VALUES is START:STOP:COUNT, START:STOP:COUNT:log, a,b,c, or a TOML list of profiles "
        "or of laws such as {law='cubic', stiffening=200}",
    )
    command("gradient", "differentiate the settled cycle's results").add_argument(
        "--by",
        action="append",
        required=True,
        metavar="KEY",
        help="a real key, a law's parameter, a profile or stroke.harmonics",
    )
    optimize = command("optimize", "find the best values within bounds")
    optimize.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="KEY=LOW:HIGH",
        help="a key and its bounds; LOW:HIGH:KNOTS for a profile, 0:HIGH:COUNT for the harmonics",
    )
    optimize.add_argument(
        "--objective",
        default="displacement",
        help="displacement (default), speed, efficiency, thrust, head-first, tail-first or "
        "outputs.NAME",
    )
    optimize.add_argument(
        "--constraint",
        action="append",
        default=[],
        metavar="NAME=LOW:HIGH",
        help="limits on a result, such as power=:4e-18, or on KEY.mean of a varied profile",
    )
    optimize.add_argument(
        "--starts", metavar="N", help="hills to climb (default: 1 for plain keys, 4 for a design)"
    )
    flow = command("flow", "draw the flow around the swimmer, and save it for ParaView")
    when = flow.add_mutually_exclusive_group()
    when.add_argument("--phase", default="0", help="the instant of the cycle, in rad (default: 0)")
    when.add_argument("--mean", action="store_true", help="the mean over a period")
    flow.add_argument("--height", default="0", metavar="Z", help="above the plane of the beat")
    flow.add_argument("--columns", metavar="N", help="points across the grid (default: 160)")
    fit = command("fit", "find the values that explain a table of results or a film")
    fit.add_argument(
        "--data",
        action="append",
        required=True,
        metavar="FILE",
        help="a table of keys and results, or a film; twice for a film's x and y files",
    )
    fit.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="KEY=LOW:HIGH",
        help="a key and its bounds",
    )
    fit.add_argument("--starts", metavar="N", help="valleys to descend (default: 2)")
    command("paper", "redraw the paper's figures and check its claims")
    command("doctor", "check DOLFINx, MPI and the compiler, and say how to mend them")
    return parser
