"""The cost of a settled cycle over seeded random bending tails, against that of the default one."""

import time

import numpy as np
from timing import report

import fem_swimmer as fs

BENDING = {"tail.kind": "bending", "solver.method": "periodic"}


def draw(seed):
    uniform = np.random.default_rng(seed).uniform
    case = BENDING | {"tail.sperm_number": uniform(1, 20), "stroke.angle": uniform(0, 1.2)}
    if uniform() < 1 / 3:
        case["swimmer.base"] = "held"
    if uniform() < 0.6:
        case |= {"activation.curvature": uniform(0, 3e5), "activation.waves": uniform(0.5, 2.5)}
    if uniform() < 0.5:
        case["tail.curvature"] = uniform(-4e4, 4e4)
    if uniform() < 0.5:
        case["tail.stiffness_profile"] = [[0, 1], [1, 10 ** uniform(-2, 0)]]
    return case


def seconds(case):
    """The processor's time for one solve with its checks, and its row."""
    start = time.process_time()
    try:
        (row,) = fs.sweep(case, {"solver.method": ["periodic"]}).points
    except fs.SolveError:
        row = None
    return time.process_time() - start, row


def soft(count=200):
    for seed in range(8):  # which compiles the forms
        seconds(draw(seed))
    usual, costs, rows = [], [], []
    for seed in range(count):
        cost, row = seconds(draw(seed))
        costs.append(cost)
        rows.append(row)
        if seed % 10 == 0:  # in turns, so that a slow spell of the machine hits both
            usual.append(seconds(BENDING)[0])
    ratios = np.array(costs) / np.median(usual)
    name = f"{count} random tails"
    report(f"{name}: failures", rows.count(None))
    report(f"{name}: median over the default", np.median(ratios), f"{np.median(usual):.2f} s")
    report(f"{name}: worst over the default", ratios.max(), f"seed {ratios.argmax()}", most=25)
    report(f"{name}: how many are over 25 times", np.sum(ratios > 25))
