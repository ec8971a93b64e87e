"""The parts of the benchmark for other laws, tolerances, bending and gradients."""

from functools import partial
from importlib.util import find_spec
from itertools import product

import law_peers
import link_peers
import numpy as np
from timing import agree, best_of, job, report

import fem_swimmer as fs
from fem_swimmer.cases.case import swimmer_of
from fem_swimmer.runtime.parallel import SERIAL
from fem_swimmer.solve.checked import solve
from fem_swimmer.solve.periodic import settled
from fem_swimmer.solve.runs import whole

CUBIC = law_peers.TAILS["cubic"] | {"tail.k_omega": law_peers.K}


def point(case):
    """One solve with all its checks, as in a sweep."""
    return fs.sweep(case, {"solver.method": ["periodic"]}).points[0]["displacement"]


def laws():
    sizes = {"cubic": ((200, 2.5), (2000, 2.5), (10**5, 1.5))}
    for name, tail in law_peers.TAILS.items():
        for cells, target in sizes.get(name, ((2000, 1), (10**5, 1))):
            keys, steps = tail | {"tail.k_omega": law_peers.K}, 200
            periods = 3 if cells > 2000 else 8
            ours = job("steps", cells=cells, steps_per_period=steps, periods=periods, keys=keys)
            peer = law_peers.ScikitFem(name, cells, steps)
            peer.start(*_settled_state(keys | {"space.cells": min(cells, 2000)}, cells))
            theirs, displacement = best_of(periods - 1, peer.period)
            agree(ours["displacement"], displacement, 1e-5)
            times = f"ours {1e6 * ours['step']:.0f} us, scikit-fem {1e6 * theirs / steps:.0f}"
            what = f"step, {name}, {cells} cells: scikit-fem over ours"
            report(what, theirs / steps / ours["step"], times, least=target)


def _settled_state(keys, cells):
    """For the peer to start from, as the product does."""
    coarse, fine = (swimmer_of(fs.Case(k), SERIAL) for k in (keys, keys | {"space.cells": cells}))
    state = coarse.layout.resampled(settled(coarse).cycle.at(np.zeros(1))[0], fine.layout)
    _, strain, *memory = (values.T.ravel() for values in fine.layout.split(state).values())
    return state[fine.layout.entries["tension"]].copy(), strain, (memory or [None])[0]


def cycles():
    ours, displacement = best_of(5, partial(point, CUBIC | {"space.mass": "lumped"}))
    peer, theirs = best_of(5, partial(law_peers.cubic_by_lsoda, 2000, True, 1e-4, 1e-6))
    agree(displacement, theirs, 1e-4)
    times = f"ours {1e3 * ours:.0f} ms, LSODA {1e3 * peer:.0f}"
    report("cubic cycle, 2000 cells: banded LSODA over ours", peer / ours, times, least=2)

    def springs(first, levels, rtol):
        runs = [law_peers.cubic_by_lsoda(first << i, False, 1e-3, rtol) for i in range(levels)]
        return law_peers.extrapolated(runs)

    choices = product((10, 20, 40, 80, 160), (2, 3, 4), (1e-6, 1e-7))
    _to_an_accuracy("cubic continuum to 1e-5: LSODA", CUBIC, 1e-5, springs, choices, 5)


def bending():
    for (name, case), target in zip(link_peers.SWIMMERS.items(), (10, 3), strict=True):

        def links(first, levels, rtol, case=case):
            runs = [link_peers.links_by_lsoda(case, first << i, 1e-3, rtol) for i in range(levels)]
            return law_peers.extrapolated(runs)

        choices = sorted(product((4, 6, 8, 12, 16), (3, 4), (1e-6,)), key=lambda c: c[0] << c[1])
        _to_an_accuracy(f"bending, {name}, to 1e-4: links", case, 1e-4, links, choices, target)
    case = link_peers.SWIMMERS["wave"] | {"space.degree": 1}
    small, large = (best_of(2, partial(point, case | {"space.cells": n})) for n in (1000, 10_000))
    agree(small[1], large[1], 1e-4)
    times = f"{small[0]:.1f} s and {large[0]:.1f} s"
    report("bending: 1e4 cells over 1e3", large[0] / small[0], times, most=15)


def elastica():
    if not find_spec("elastica"):
        print("PyElastica is not installed: pip install pyelastica")
        return
    from elastica_peer import swim

    case = link_peers.SWIMMERS["wave"]
    truth = point(case | {"solver.tolerance": 1e-8})
    ours = best_of(7, partial(point, case | {"solver.tolerance": 1e-4}))[0]
    swim(case, 8, periods=1)  # which compiles it
    for elements in (20, 40):
        peer, theirs = best_of(1, partial(swim, case, elements, periods=3))
        agree(theirs, truth, 0.1)
        detail = (
            f"ours {1e3 * ours:.0f} ms to 1e-4, theirs {peer:.1f} s to {theirs / truth - 1:.0e}"
        )
        report(f"bending, wave: PyElastica on {elements} elements over ours", peer / ours, detail)


def _to_an_accuracy(what, case, accuracy, peer, choices, target):
    """The peer is given its quickest settings that are accurate enough, and checks nothing."""
    truth = point(case | {"solver.tolerance": 1e-8})
    ours, displacement = best_of(7, partial(point, case | {"solver.tolerance": accuracy}))
    agree(displacement, truth, accuracy)
    quickest, settings = np.inf, None
    for choice in choices:
        seconds, theirs = best_of(1, partial(peer, *choice))
        if abs(theirs / truth - 1) < accuracy and seconds < 1.5 * quickest:
            seconds = best_of(3, partial(peer, *choice))[0]
            quickest, settings = min((quickest, settings), (seconds, choice))
        if seconds > 5 * quickest:
            break
    detail = f"ours {1e3 * ours:.0f} ms, theirs {1e3 * quickest:.0f} with {settings}"
    report(f"{what} over ours", quickest / ours, detail, least=target)


def gradients():
    knots = np.linspace(0, 1, 100)
    profile = {"tail.stiffness_profile": np.column_stack([knots, 1 + knots]).tolist()}
    for name, tail in (("Hooke", {}), ("cubic", CUBIC), ("bending", link_peers.SWIMMERS["wave"])):
        case = tail | profile | {"solver.method": "periodic"}
        solve, displacement = best_of(5, partial(fs.simulate, case))
        both, result = best_of(5, partial(fs.gradient, case, ["tail.stiffness_profile"]))
        agree(result.results["displacement"], displacement.displacement, 1e-9)
        times = f"{1e3 * both:.0f} ms and {1e3 * solve:.0f}"
        report(f"gradient by 100 knots, {name}: over a solve", both / solve, times, most=3)


def checks():
    for name, tail in (("cubic", CUBIC), ("zener", law_peers.TAILS["zener"])):
        for method, bare in (("periodic", settled), ("transient", whole)):
            swimmer = swimmer_of(fs.Case(tail | {"solver.method": method}), SERIAL)
            alone, checked = (best_of(2, partial(work, swimmer))[0] for work in (bare, solve))
            times = f"{1e3 * checked:.0f} ms and {1e3 * alone:.0f}"
            what = f"{name}, {method}: with its errors over without"
            report(what, checked / alone, times, most=2)

    # A whole run from rest, as a user makes it, against as many of the peer's steps.
    cells, steps, periods = 2000, 200, 10
    case = CUBIC | {"space.cells": cells, "solver.steps_per_period": steps}
    ours, result = best_of(3, partial(fs.simulate, case | {"solver.periods": periods}))
    peer = law_peers.ScikitFem("cubic", cells, steps)
    peer.start(*_settled_state(case, cells))
    theirs, displacement = best_of(5, peer.period)
    agree(result.displacement, displacement, 1e-4)
    times = f"ours {ours:.2f} s, scikit-fem {periods * theirs:.2f}"
    report("cubic run with its checks: scikit-fem over ours", periods * theirs / ours, times, 2.5)
