"""The best profiles and strokes, and sweeps over them."""

import json
import shlex
import shutil
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, SWIMMER, close, sets, summary

import fem_swimmer as fs
from fem_swimmer.runtime import drawing as style
from fem_swimmer.studies.optimize.trials import Judge
from fem_swimmer.studies.sweep import figure as sweep

CASE = SWIMMER | {"stroke.amplitude": 0.3, "space.degree": 2, "space.cells": 8}
PERIODIC = CASE | {"solver.method": "periodic"}
SPRINGS = {
    "stroke.amplitude": 0.3,
    "tail.k_omega": 0.28,
    "space.mass": "spring",
    "space.cells": 200,
}
STIFFNESS = {"tail.stiffness_profile": (0.3, 5, 3)}


@fs.tail_law("measured")
def measured(point, modulus=1.0):
    return fs.Terms(modulus * point.strain, outputs={"Stored": modulus * point.strain**2})


def test_the_reference_design_and_the_case_that_reruns_it(cli):
    (row,) = [x for x in json.loads((DATA / "design.json").read_text()) if "vary" in x]
    done = cli("optimize", *sets(SPRINGS | row["set"]), "--vary", row["vary"], "--starts", 2)
    found = done.summary
    places, values = np.transpose(found["best"]["tail.stiffness_profile"])
    assert found["displacement"] == close(row["displacement"], 1e-7)
    assert (list(values.round(3)), list(places)) == (row["best"], list(np.linspace(0, 1, 9)))
    assert found["climbs"] == close([-row["displacement"]] * 2, 1e-6)
    assert (found["on_bound"], found["finer"]) == (["tail.stiffness_profile"], None)
    assert found["uniform"]["displacement"] == close(-0.29860e-6, 2e-5)

    again = fs.simulate(fs.Case.load(done.folder / "best.toml"))
    for name in ("displacement", "power", "least_strain", "multiplier", "uncertainty"):
        assert found[name] == close(getattr(again, name), 1e-9)
    loaded = fs.load(done.folder)
    assert max(trial["objective"] for trial in loaded.rows) == loaded.value
    design, uniform = loaded.plot().axes[0].lines
    assert (list(design.get_ydata()), list(uniform.get_ydata())) == (list(values), [1, 1])


def test_four_harmonics_at_the_power_of_the_plain_stroke():
    plain = fs.simulate(SPRINGS | {"solver.method": "periodic"})
    vary = {"stroke.amplitude": (0, 0.4), "stroke.harmonics": (0, 0.1, 4)}
    best = fs.optimize(SPRINGS, vary, constraints={"power": (None, plain.power)}, starts=1)
    assert plain.displacement == pytest.approx(-0.29860e-6, abs=1e-11)
    assert best.displacement == pytest.approx(-0.31182e-6, abs=1e-11)
    assert best.power == close(plain.power, 1e-8)
    assert [row[0] for row in best.best["stroke.harmonics"]] == [2, 3, 4]
    assert np.ptp(best.plot().axes[0].lines[1].get_ydata()) == close(0.6, 1e-9)


def test_constraints_on_a_mean_and_on_the_strain_hold_and_cost_something():
    vary, mean = STIFFNESS | {"tail.drag_profile": (0.2, 3, 2)}, {"tail.drag_profile.mean": 1}
    free = fs.optimize(CASE, vary, constraints=mean, starts=1)
    limit = 0.6 * free.least_strain
    held = fs.optimize(CASE, vary, constraints=mean | {"least_strain": (limit, None)}, starts=1)
    for best in (free, held):
        assert np.mean(best.best["tail.drag_profile"], axis=0)[1] == close(1, 1e-6)
    assert fs.simulate(PERIODIC | held.best).least_strain == close(limit, 1e-5)
    assert free.uniform["value"] < free.value > 1.01 * held.value
    assert not any("slope" in warning for warning in free.warnings + held.warnings)


def test_a_search_ends_where_a_constraint_can_only_just_be_met():
    case = CASE | {"activation.strain": 0.05, "activation.waves": 0}
    limits = {"power": (None, fs.simulate(PERIODIC).power * (1 - 1e-8))}
    best = fs.optimize(case, {"activation.profile": (0, 1, 3)}, constraints=limits, starts=1)
    assert np.array(best.best["activation.profile"])[:, 1].max() < 1e-5
    assert len(best.trials) < 200


def test_constraints_that_cannot_be_met_are_an_error(cli):
    vary = ["--vary", "tail.stiffness_profile=0.3:5:2", "--starts", 1]
    done = cli("optimize", *sets(CASE), *vary, "--constraint", "power=:1 zW")
    assert done.status == 1
    assert "meets the constraints. The nearest has power = " in done.err


def test_the_direction_decides_which_hill_is_climbed():
    case, vary = CASE | {"activation.strain": 0.05}, {"activation.profile": (-1, 1, 2)}
    corners = [[[0, a], [1, b]] for a in (-1, 1) for b in (-1, 1)]
    reach = [x["displacement"] for x in fs.sweep(case, {"activation.profile": corners}).points]
    assert min(reach) < 0 < max(reach)
    ahead, back = (fs.optimize(case, vary, way, starts=2) for way in ("head-first", "tail-first"))
    assert ahead.value == ahead.displacement >= max(reach) * (1 - 1e-9)
    assert -back.value == back.displacement <= min(reach) * (1 - 1e-9)


def test_a_held_tail_is_drawn_by_its_thrust():
    case = {"tail.kind": "bending", "swimmer.base": "held", "stroke.angle": 0.01, "space.cells": 4}
    study = fs.sweep(case, {"tail.sperm_number": [1.5, 2.5]})
    assert [axes.get_ylabel().split()[0] for axes in study.plot().axes] == ["thrust", "power"]


def test_any_function_of_the_result_can_be_the_objective():
    def by_the_trajectory(result):
        return -np.diff(result.trajectory.position[[0, -1]])[0]

    named = fs.optimize(CASE, STIFFNESS, "efficiency", starts=1)
    own = fs.optimize(CASE, STIFFNESS, lambda result: result.speed**2 / result.power, starts=1)
    assert (own.efficiency, own.by_differences) == (close(named.efficiency, 1e-7), "")
    vary = {"tail.stiffness_profile": (0.3, 1, 2)}
    slow, named = (fs.optimize(CASE, vary, x, starts=1) for x in (by_the_trajectory, "tail-first"))
    assert slow.value == close(named.value, 1e-6)
    assert any("come from differences" in warning for warning in slow.warnings)
    with pytest.raises(fs.InputError, match=r"objective: the function <lambda> failed.*sped"):
        fs.optimize(CASE, STIFFNESS, lambda result: result.sped)


def test_a_laws_output_can_be_the_objective():
    case = CASE | {"tail.law": measured}
    best = fs.optimize(case, {"tail.stiffness_profile": (0.3, 5, 2)}, "outputs.Stored", starts=1)
    assert best.value == fs.simulate(PERIODIC | case | best.best).outputs["Stored"]
    assert best.outputs["Stored"] > 1.5 * best.uniform["outputs"]["Stored"]


def test_an_optimum_that_the_mesh_has_made_is_found_out():
    coarse = CASE | {"space.cells": 2, "tail.k_omega": 0.02}
    for case, doubted in ((coarse, True), (CASE, False)):
        best = fs.optimize(case, STIFFNESS, starts=1)
        finer = case | best.best | {"space.cells": 2 * case["space.cells"]}
        assert best.finer["displacement"] == close(fs.simulate(PERIODIC | finer).displacement, 1e-9)
        assert any("artefact of the mesh" in warning for warning in best.warnings) == doubted


def test_an_interrupted_search_resumes_to_the_same_end_on_any_number_of_ranks(cli, monkeypatch):
    words = ["optimize", *sets(CASE), "--vary", "tail.stiffness_profile=0.3:5:3", "--starts", "3"]
    words += ["--vary", "tail.k_omega=0.1:1", "--constraint", "tail.stiffness_profile.mean=:2"]
    solves, solve, stop = [], Judge.__call__, 18

    def counted(judge, request):
        if len(solves) == stop:
            raise KeyboardInterrupt
        solves.append(request)
        return solve(judge, request)

    monkeypatch.setattr(Judge, "__call__", counted)
    assert cli(*words, "--out", "out", "--no-plots").status == 130
    shutil.copytree("out", "shared")
    assert "different job" in cli(*words[:-2], "--out", "out", "--resume").err
    stop = None
    assert cli(*words, "--out", "out", "--no-plots", "--resume").status == 0
    in_two_parts, solves[:] = list(solves), []
    whole = asdict(fs.load(cli(*words, "--no-plots").folder))
    assert in_two_parts == solves
    summary(*words, "--out", "shared", "--resume", ranks=2)
    for name in ("out", "shared"):
        assert asdict(fs.load(name)) == whole | {"folder": Path(name)}


def test_a_search_does_not_resume_with_another_function():
    vary, out = {"tail.k_omega": (0.1, 1)}, fs.Output("out", resume=True, plots=False)
    first, again = (fs.optimize(CASE, vary, lambda result: -result.speed, out) for _ in range(2))
    assert again.trials == first.trials
    with pytest.raises(fs.InputError, match="objective has changed"):
        fs.optimize(CASE, vary, lambda result: result.power, out)


def test_a_sweep_takes_profiles():
    rows, long = [[0, 2], [1, 0.5]], [[s, 1 + s / 3] for s in np.linspace(0, 1, 9)]
    profiles = [2, rows, long, np.exp, lambda s: 2 - s]
    study = fs.sweep(CASE, {"tail.stiffness_profile": profiles}, fs.Output("out", plots=False))
    labels = [point["tail.stiffness_profile"] for point in study.points]
    assert labels == [2, "[[0, 2], [1, 0.5]]", "number 3", "exp", "number 5"]
    for point, profile in zip(study.points, profiles, strict=True):
        alone = fs.simulate(PERIODIC | {"tail.stiffness_profile": profile})
        assert point["displacement"] == alone.displacement
    assert fs.load("out").labels["tail.stiffness_profile"]["number 3"] == long


def test_a_sweep_takes_laws_with_their_own_parameters_and_its_case_reruns_it(cli):
    laws = '[{law="cubic", stiffening=50}, "hooke", "cubic", {law="measured", modulus="200%"}]'
    case = CASE | {"tail.stiffening": 200}
    done = cli("sweep", *sets(case), "--vary", f"tail.law={laws}", "--no-plots")
    alone = [
        {"tail.law": "cubic", "tail.stiffening": 50},
        {},
        {"tail.law": "cubic", "tail.stiffening": 200},
        {"tail.k_omega": 2 * CASE["tail.k_omega"]},
    ]
    points = done.summary["points"]
    expected = [fs.simulate(PERIODIC | keys).displacement for keys in alone]
    assert [point["displacement"] for point in points] == close(expected, 1e-9)
    assert points[0]["tail.law"] == "cubic, stiffening=50"
    assert fs.load(done.folder).plot().axes[3].get_ylabel() == "outputs.Stored"

    stored = done.folder / "case.toml"
    _, _, *words = shlex.split(stored.read_text().splitlines()[1].partition("fem-swimmer")[2])
    assert cli("sweep", stored, *words, "--no-plots").summary["points"] == points


def test_the_picture_marks_doubtful_points_and_where_a_beat_starts():
    kinds = ["", "unstable", "beats", "beats; crossing", "beats; start"]
    same = {"thrust": 1e-12, "power": 1e-15, "error": None}
    points = [same | {"x": x, "period": 2.0 + x, "warnings": k} for x, k in enumerate(kinds)]
    thrust, _, period = style.drawn(sweep.sweep, points, {"x": ""}).axes
    marked = {line.get_marker(): list(line.get_xdata()) for line in thrust.lines[1:]}
    assert marked == {"x": [3], "o": [1, 4]}
    np.testing.assert_equal(period.lines[0].get_ydata(), [np.nan, np.nan, 4, 5, 6])
    assert period.get_title() == "the beat starts between 1 and 2"


KNOTS = "optimize --vary tail.drag_profile=0.5:2:3"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("optimize --vary tail.drag_profile=0.5:2", "expected the bounds LOW:HIGH:KNOTS"),
        ("optimize --vary tail.drag_profile=0:2:3", "drag_profile: must be greater than 0"),
        ("optimize --vary tail.drag_profile=1:2:1", "KNOTS: must be at least 2"),
        ("optimize --vary tail.k_omega=1:2:3", "expected the bounds LOW:HIGH,"),
        ("optimize --vary activation.profile=-1:1:3", "no effect without an activation"),
        ("optimize --vary stroke.harmonics=0.1:0.2:3", "run from 0 to HIGH"),
        (f"{KNOTS} --set space.cells=1", "3 knots need at least 2 cells"),
        (f"{KNOTS} --set solver.method=exact", "no closed form with tail.drag_profile"),
        (f"{KNOTS} --starts 0", "starts: must be at least 1"),
        (f"{KNOTS} --objective thrust", "only a bending tail"),
        (f"{KNOTS} --objective outputs.work", "'outputs.work' is not one of"),
        (f"{KNOTS} --set tail.kind=bending --set swimmer.base=held", "Use --objective thrust"),
        (f"{KNOTS} --constraint power<=1", "expected NAME=LOW:HIGH"),
        (f"{KNOTS} --constraint powr=:1", "Did you mean power?"),
        (f"{KNOTS} --constraint power=:", "constraint on power: expected LOW:HIGH"),
        (f"{KNOTS} --constraint power=2:1", "is above the upper"),
        (f"{KNOTS} --constraint power=:1kg", "cannot be converted to W"),
        (f"{KNOTS} --constraint tail.stiffness_profile.mean=1", "must be varied"),
        ("sweep --vary tail.drag_profile=[1,[[0,1],[1,-1]]]", "drag_profile: value 2: "),
        ("sweep --vary tail.drag_profile=[[0,1],[1,2]]", "value 1: row 1: expected [s, drag]"),
        ("sweep --vary tail.drag_profile=[[[0,1],[1,2]]", "expected a TOML list"),
        ("sweep --vary tail.law={stiffening=1}", "expected a law"),
        ("sweep --vary tail.law={law='hooke',stiffening=1}", "not used by 'hooke'"),
        ("sweep --vary tail.law={law='cubic',stiffening=1} --vary tail.stiffening=2", "as well"),
    ],
)
def test_bad_arguments_write_nothing(cli, words, message):
    done = cli(*words.split())
    assert (done.status, list(Path().iterdir())) == (2, [])
    assert message in done.err


def test_a_search_is_no_worse_than_its_scan_and_says_what_it_leaves_out():
    case = PERIODIC | {"stroke.amplitude": 0, "stroke.harmonics": [[5, 0.03, 1]]}
    best = fs.optimize(case, {"stroke.harmonics": (0, 0.1, 3)}, starts=1)
    assert abs(best.displacement) >= max(abs(trial["displacement"]) for trial in best.trials) > 0
    assert "harmonics [5]" in str(best.warnings)
