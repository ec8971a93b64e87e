"""Films of a tail: their files, their periodic beat, and models held against them."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.io import savemat
from scipy.optimize import least_squares

from fem_swimmer import InputError
from fem_swimmer.inputs.films.beat import fit_beat
from fem_swimmer.inputs.films.comparison import Comparison, covariance
from fem_swimmer.inputs.films.film import in_si
from fem_swimmer.inputs.films.reading import read_film
from fem_swimmer.inputs.hdf5 import import_h5py
from fem_swimmer.inputs.named_columns import columns_of

HERE = Path()
OMEGA, LENGTH, HEAD, RATE = 170.0, 42e-6, 3e-6, 430.0
SPEED, TURNING, START = 60e-6, -2.5, 0.7
TRUE = (0.8, 1.2, 0.4)


def wave(amplitude, waves, bend):
    def angle(s, phase):
        first = amplitude * np.sqrt(s + 0.2) * np.cos(2 * np.pi * waves * s - phase)
        at_base = amplitude * np.sqrt(0.2) * np.cos(phase)
        return bend * s + first - at_base + 0.15 * s * np.cos(2 * phase - 4 * s)

    return angle


def swimmer(frames=60, points=25, uneven=0.0, chirp=0.0, rate=RATE):
    """Times and lines in SI, of a head that wobbles about a circle at SPEED."""
    time, fine = np.arange(frames)[:, None] / rate, np.linspace(0, 1, 801)
    phase = START + OMEGA * time * (1 + chirp * time / time[-1])
    shapes = cumulative_trapezoid(np.exp(1j * wave(*TRUE)(fine, phase)), fine, initial=0)
    s = np.tile(np.linspace(0, 1, points), (frames, 1))
    s[:, 1:-1] += uneven / points * np.random.default_rng(1).uniform(-0.5, 0.5, s[:, 2:].shape)
    lines = np.array([np.interp(at, fine, shape) for at, shape in zip(s, shapes, strict=True)])
    circle = np.exp(1j * TURNING * time)
    centre = circle * (SPEED / (1j * TURNING) + 1e-6j * np.cos(phase))
    axis = circle * np.exp(1j * (3 + 0.4 * np.sin(phase)))
    return time[:, 0], centre + axis * (HEAD + LENGTH * lines)


def noise(shape, seed, size=0.08e-6):
    return size * np.random.default_rng(seed).normal(size=(*shape, 2)).view(complex)[..., 0]


def film_of(time, lines, starts_at="base"):
    arrays = {"time (s)": time, "x (m)": lines.real, "y (m)": lines.imag}
    return in_si(read_film(arrays, HERE), starts_at=starts_at)


def angle_error(beat):
    s, phase = np.linspace(0, 1, 41), np.linspace(0, 2 * np.pi, 30)[:, None]
    return np.sqrt(np.mean((beat.angle(s, phase) - wave(*TRUE)(s, phase + START)) ** 2))


TIME, LINES = swimmer()
MICRONS = np.round(LINES * 1e6, 4)
MICRONS[3, -2:] = np.nan + 1j * np.nan


def write_points(path, header, times=TIME * 1e3, form="{},{},{}"):
    rows = [
        form.format(time, z.real, z.imag)
        for time, line in zip(times, MICRONS, strict=True)
        for z in line[~np.isnan(line)]
    ]
    path.write_text("\n".join([header, *rows]), encoding="utf-8")
    return path


def write_matrix(path, values, title="time\tarc length (micron)"):
    """As SpermQ does: with tabs, decimal commas, empty cells and a footer."""
    rows = [[np.nan, *np.linspace(0, LENGTH * 1e6, values.shape[1])]]
    rows += [[frame, *row] for frame, row in enumerate(values)]
    lines = ["\t".join(f"{x:.4f}".replace(".", ",").replace("nan", "") for x in r) for r in rows]
    path.write_text("\n".join([title, *lines, "", "Plug-in version:\tv0.3.0"]), encoding="utf-8")
    return path


def cells(items):
    array = np.empty(len(items), object)
    for i, item in enumerate(items):
        array[i] = item
    return array


def write_mat_73(path, arrays):
    with import_h5py().File(path, "w", userblock_size=512) as file:
        for name, value in arrays.items():
            if value.dtype == object:
                parts = [
                    file.create_dataset(f"#refs#/{name}{i}", data=x.T) for i, x in enumerate(value)
                ]
                file.create_dataset(
                    name, data=[[x.ref for x in parts]], dtype=import_h5py().ref_dtype
                )
            else:
                file[name] = value.T


def assert_is_the_film(value, **keys):
    film = read_film(value, HERE)
    converted = in_si(film, **keys)
    np.testing.assert_allclose(converted.time, TIME, rtol=1e-12)
    np.testing.assert_allclose(converted.lines, MICRONS * 1e-6, rtol=1e-12)
    Path("copy.csv").write_text(film.as_csv(), encoding="utf-8")
    assert read_film("copy.csv", HERE) == film == pickle.loads(pickle.dumps(film))
    assert read_film(film, HERE) is film


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


BARE = {"frame_rate": RATE, "pixel": 1e-6}
FRAMES = range(len(TIME))


@pytest.mark.parametrize(
    ("header", "times", "form", "keys"),
    [
        ("time (ms),x (um),y (um)", TIME * 1e3, "{},{},{}", {}),
        ("Tracked\n\nY [µm];label;t_s;X [µm]", TIME, '{2};"a;b";{0};{1}', {}),
        ("frame x y", FRAMES, "{} {} {}", BARE),
        ("", FRAMES, "{}\t{}\t{}", BARE),
        ("time,x (px),y (px)", FRAMES, "{},{},{}", BARE),
        ("Frame,Slice,X,Y", FRAMES, "1,{},{},{}", BARE),
        ("frame,time (s),x,y", TIME, "7,{},{},{}", {"pixel": 1e-6}),
    ],
)
def test_a_row_for_each_point(header, times, form, keys):
    assert_is_the_film(write_points(Path("a.csv"), header, times, form), **keys)


def test_fields_pick_columns_and_units():
    path = write_points(Path("a.csv"), "when,u,v")
    assert_is_the_film({"path": path, "columns": ["when", 2, "v"], "units": ["ms", "µm", "µm"]})


def test_odd_lines_in_the_bulk_of_a_long_file_are_read_with_care():
    path = write_points(Path("a.csv"), "time (ms);x (um);y (um)", form="{};{};{}")
    lines = path.read_text().replace(".", ",").split("\n")
    lines[700] += " um"
    lines[800:800] = ["# 1;2;3", ";;", ""]
    path.write_text("\n".join(lines))
    assert_is_the_film(path)
    for cell, cause in [("oops", "line 902: 'oops' is no number"), ("1.5", "ambiguous")]:
        path.write_text("\n".join([*lines[:901], f"1;{cell};2", *lines[901:]]))
        with pytest.raises(InputError, match=cause):
            read_film(path, HERE)


def test_a_file_for_each_coordinate():
    paths = [write_matrix(Path("x.txt"), MICRONS.real), write_matrix(Path("y.txt"), MICRONS.imag)]
    assert_is_the_film(paths, frame_rate=RATE)
    assert read_film(paths, HERE).paths == tuple(paths)
    np.savetxt("x.txt", MICRONS.real.T)
    np.savetxt("y.txt", MICRONS.imag.T)
    assert_is_the_film(paths, **BARE)


def test_zeros_that_pad_an_array_are_lost_points():
    padded = MICRONS.copy()
    padded[::3, -2:] = padded[7] = 0
    lost = np.where(padded == 0, np.nan, padded)
    film = read_film((padded.real, padded.imag), HERE)
    assert film == read_film((lost.real, lost.imag), HERE)
    assert "end in zeros" in film.remarks[0]
    to_the_base = (MICRONS - MICRONS[:, :1])[:, ::-1]
    assert read_film((to_the_base.real, to_the_base.imag), HERE).remarks == ()


def test_times_with_no_unit_must_count_frames():
    arrays = {"X": MICRONS.real, "Y": MICRONS.imag}
    assert_is_the_film(arrays | {"T": 23.5, "frames": len(TIME)}, **BARE)
    with pytest.raises(InputError, match="whole numbers"):
        in_si(read_film(arrays | {"t": 1e3 * TIME}, HERE), **BARE)
    film = in_si(read_film(arrays | {"t": 2 * np.arange(len(TIME))}, HERE), **BARE)
    assert "go up by 2 frames" in film.remarks[0]


@pytest.mark.parametrize("counted", [False, True])
def test_a_bare_matrix_of_angles(counted):
    s = np.linspace(0, 1, 21)
    angles = wave(*TRUE)(s, OMEGA * TIME[:, None]) + 0.3
    matrix = np.vstack([42 * s, angles])
    np.savetxt("a.txt", np.column_stack([[0, *FRAMES], matrix]) if counted else matrix)
    film = read_film({"path": "a.txt", "units": ["", "um", "rad"]}, HERE)
    assert np.array_equal(film.lines, angles) and np.array_equal(film.time, FRAMES)
    np.testing.assert_allclose(film.arc_length, LENGTH * s)


def test_a_jump_of_the_stage_is_warned_of():
    moved = MICRONS + 10 * (np.arange(len(TIME)) >= 30)[:, None]
    for lines, warned in (MICRONS, False), (moved, True):
        beat = fit_beat(in_si(read_film((lines.real, lines.imag), HERE), **BARE))
        assert ("jump" in dict(beat.warnings)) == warned


def test_structs():
    fields = {"X": MICRONS.real, "Y": MICRONS.imag}
    savemat("one.mat", {"cell": fields})
    write_mat_73("one73.mat", {f"cell/{name}": values for name, values in fields.items()})
    frames = np.array([(z.real, z.imag) for z in MICRONS], [("x", object), ("y", object)])
    savemat("frames.mat", {"frames": frames})
    for name in ("one.mat", "one73.mat", "frames.mat"):
        assert_is_the_film(name, **BARE)
    savemat("two.mat", {"a": {"X": MICRONS.imag, "Y": MICRONS.real}, "b": fields})
    with pytest.raises(InputError, match=r"no arrays X and Y, but a\.X, a\.Y, b\.X, b\.Y"):
        read_film("two.mat", HERE)
    assert_is_the_film({"path": "two.mat", "variables": ["b.X", "b.Y"]}, **BARE)


@pytest.mark.parametrize(
    ("name", "write"),
    [("a.mat", savemat), ("a.mat", write_mat_73), ("a.npz", lambda p, a: np.savez(p, **a))],
)
def test_arrays_either_way_round(name, write):
    for lines in (MICRONS, MICRONS.T):
        write(name, {"X": lines.real, "Y": lines.imag})
        assert_is_the_film(name, **BARE)
    write(name, {"u": MICRONS.real, "v": MICRONS.imag, "time_s": TIME})
    assert_is_the_film({"path": name, "variables": ["u", "v"]}, pixel=1e-6)


@pytest.mark.parametrize("names", [[], 5, "XY", ["X"]])
def test_variables_must_be_a_list_of_names(names):
    np.savez("a.npz", X=MICRONS.real, Y=MICRONS.imag)
    with pytest.raises(InputError, match="variables: expected a list of the names"):
        read_film({"path": "a.npz", "variables": names}, HERE)


@pytest.mark.parametrize("write", [savemat, write_mat_73])
def test_cells_hold_frames_or_films(write):
    lines = [line[~np.isnan(line)] for line in MICRONS]
    write("a.mat", {"X": cells([z.real for z in lines]), "Y": cells([z.imag for z in lines])})
    assert_is_the_film("a.mat", **BARE)
    films = [MICRONS[:20], MICRONS]
    write("a.mat", {"X": cells([z.real for z in films]), "Y": cells([z.imag for z in films])})
    assert_is_the_film({"path": "a.mat", "cell": 2}, **BARE)
    with pytest.raises(InputError, match="2 cells"):
        read_film("a.mat", HERE)


def test_arrays_from_python():
    pandas = pytest.importorskip("pandas")
    assert_is_the_film((MICRONS.real, MICRONS.imag), **BARE)
    points = MICRONS.ravel()
    table = {"t (s)": np.repeat(TIME, 25), "x (um)": points.real, "y (um)": points.imag}
    assert_is_the_film(table)
    assert_is_the_film(pandas.DataFrame(table).set_index("t (s)"))


def test_no_unit_is_guessed():
    film = read_film(write_points(Path("a.csv"), "# in µm\ntime,x,y", TIME), HERE)
    for keys, cause in [
        ({"pixel": 1e-6}, "beat.frame_rate is needed"),
        ({"frame_rate": RATE}, "beat.pixel is needed"),
        (BARE, "do not go up by whole numbers"),
    ]:
        with pytest.raises(InputError, match=cause):
            in_si(film, **keys)
    stated = read_film(write_points(Path("a.csv"), "time (ms),x (um),y (um)"), HERE)
    assert "beat.pixel is not used" in in_si(stated, pixel=3e-7).remarks[0]


def test_bad_files_are_refused_with_their_cause():
    np.savez("objects.npz", X=cells([[1, 2], [3]]), Y=cells([[1, 2], [3]]))
    np.savez_compressed("many.npz", X=np.zeros((2000, 2000), "u1"), Y=np.zeros(1))
    Path("cut.mat").write_bytes(b"MATLAB 5.0")
    with open("huge.csv", "wb") as file:
        file.truncate(251_000_000)
    for value, cause in [
        ("objects.npz", "never unpickled"),
        ("many.npz", "over the limit"),
        ("huge.csv", "over the limit"),
        ("cut.mat", "cannot be read"),
        (write_matrix(Path("x.txt"), MICRONS.real), "no unit"),
        (["x.txt", "x.txt"], "same numbers"),
        (write_points(Path("a.csv"), "frame,s,angle"), "not clear which"),
        ({"path": "a.csv", "cell": 1}, "no meaning"),
        (3, "expected one or two files"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_film(value, HERE)


def test_every_column_of_a_table():
    Path("a.csv").write_text("Run 3\nstroke.omega (Hz);tail.kind;speed / um/s\n2,5;a;1\n5;b;4\n")
    table = {"stroke.omega [Hz]": [2.5, 5], "tail.kind": ["a", "b"], "speed (um/s)": [1, 4]}
    Path("b.csv").write_text("a,b,c\nstroke.omega,tail.kind,speed\nHz,,um/s\n2.5,a,1\n5,b,4\n")
    for value in ("a.csv", "b.csv", table):
        assert [(c.name, c.unit, c.values.tolist()) for c in columns_of(value, HERE)] == [
            ("stroke.omega", "Hz", [2.5, 5]),
            ("tail.kind", "", ["a", "b"]),
            ("speed", "um/s", [1, 4]),
        ]


def with_lost_tips(frames, chirp=0.0):
    """Lines of all lengths, as in a cell that rolls, and few that reach the tip."""
    time, lines = swimmer(frames=frames, points=120, chirp=chirp)
    lines += noise(lines.shape, 4, size=0.1e-6)
    counts = (120 - 30 * np.random.default_rng(5).uniform(size=frames) ** 0.5).round()
    lines[np.arange(120) >= counts[:, None]] = np.nan + 1j * np.nan
    return time, lines


def test_one_long_line_does_not_set_the_length():
    time, lines = with_lost_tips(70)
    whole = swimmer(frames=70, points=100)[1][30]
    lines[30] = np.append(whole, whole[-1] + (whole[-1] - whole[-2]) * np.arange(1, 21))
    assert fit_beat(film_of(time, lines)).length == pytest.approx(LENGTH, rel=0.05)


def test_a_frequency_that_was_not_given_is_not_blamed():
    assert "stroke.omega" not in str(fit_beat(film_of(*with_lost_tips(40, chirp=0.1))).warnings)


@pytest.mark.parametrize("starts_at", ["base", "tip", "head"])
def test_a_clean_film_gives_its_beat_and_path(starts_at):
    time, lines = swimmer(uneven=0.8)
    phase = START + OMEGA * time
    axis = np.exp(1j * (TURNING * time + 3 + 0.4 * np.sin(phase)))
    centre = lines[:, 0] - HEAD * axis
    lines = {"base": lines, "tip": lines[:, ::-1], "head": np.column_stack([centre, lines])}
    beat = fit_beat(film_of(time, lines[starts_at], starts_at), semi_axis=HEAD)
    assert (beat.omega, beat.length) == pytest.approx((OMEGA, LENGTH), rel=2e-4, abs=0)
    assert (beat.harmonics, beat.warnings) == (2, ())
    assert angle_error(beat) < 5e-3
    assert beat.tracked_speed == pytest.approx(SPEED, rel=1e-3, abs=0)
    assert beat.tracked_rotation == pytest.approx(TURNING * 2 * np.pi / OMEGA, rel=1e-3, abs=0)
    assert np.abs(beat.track.path - centre).max() < 0.01 * HEAD
    s = np.linspace(0, 1, 400)
    slope = np.gradient(beat.amplitudes(s), s, axis=1, edge_order=2)
    np.testing.assert_allclose(beat.amplitudes(s, derivative=1), slope, atol=0.01)


def squared_speed(angle):
    """Of the points against the head, which stands for the power."""
    s, phase = np.linspace(0, 1, 101), np.linspace(0, 2 * np.pi, 65)[:, None]
    shapes = cumulative_trapezoid(np.exp(1j * angle(s, phase)), s)
    turned = shapes * np.exp(-1j * angle(s, phase).mean(axis=1, keepdims=True))
    return np.mean(np.abs(np.diff(turned, axis=0)) ** 2)


def test_noise_adds_to_neither_length_nor_motion():
    time, lines = swimmer(points=100, uneven=0.8)
    found = []
    for seed in range(4):
        random, noisy = np.random.default_rng(seed), lines + noise(lines.shape, seed, 0.2e-6)
        noisy[random.random(len(time)) < 0.4, -8:] = np.nan
        noisy[random.random(noisy.shape) < 0.03] = np.nan
        beat = fit_beat(film_of(time, noisy))
        assert (beat.harmonics, beat.warnings) == (2, ())
        found.append((beat.length, squared_speed(beat.angle)))
    assert np.nanmean(np.abs(np.diff(noisy))) * 99 > 1.15 * LENGTH
    length, motion = np.mean(found, axis=0)
    assert length == pytest.approx(LENGTH, rel=3e-3, abs=0)
    assert motion == pytest.approx(squared_speed(wave(*TRUE)), rel=0.01, abs=0)


def test_a_film_of_angles():
    angles = wave(*TRUE)(np.linspace(0, 1, 30), START + OMEGA * TIME[:, None]) + 3 + TIME[:, None]
    wrapped = np.degrees(np.angle(np.exp(1j * angles)))
    wrapped[::3, -4:] = wrapped[::4, 7] = np.nan
    path = write_matrix(Path("angle.txt"), wrapped)
    film = read_film({"path": path, "units": ["", "", "deg"]}, HERE)
    Path("copy.csv").write_text(film.as_csv())
    assert read_film("copy.csv", HERE) == film
    beat = fit_beat(in_si(film, RATE))
    assert (beat.omega, beat.length) == pytest.approx((OMEGA, LENGTH), rel=1e-5, abs=0)
    assert angle_error(beat) < 1e-3
    assert beat.tracked_speed is beat.track is None


def test_given_values_take_the_place_of_the_films():
    film = film_of(TIME, LINES)
    beat = fit_beat(film, OMEGA, 0.5 * LENGTH, 1)
    assert (beat.omega, beat.harmonics, beat.warnings[0][0]) == (OMEGA, 1, "length")
    assert beat.amplitudes(1.0)[0] == pytest.approx(0.5 * TRUE[2], abs=0.02)
    assert fit_beat(film_of(TIME, LINES), OMEGA, 0.5 * LENGTH, 1) is beat


def test_what_is_no_beat_is_refused():
    shuffled = np.random.default_rng(0).permuted(LINES, axis=1)
    for time, lines, keys, cause in [
        (TIME, LINES, {"omega": 1.2 * OMEGA}, "does not repeat"),
        (TIME, LINES, {"harmonics": 30}, "beat.harmonics"),
        (TIME[:12], LINES[:12], {}, "no beat"),
        (TIME, np.tile(LINES[0], (60, 1)), {}, "does not change"),
        (TIME, shuffled, {}, "not in order"),
    ]:
        with pytest.raises(InputError, match=cause):
            fit_beat(film_of(time, lines), **keys)


def test_warnings():
    pulsing = LINES[:, :1] + (LINES - LINES[:, :1]) * (1 + 0.06 * np.sin(40 * TIME))[:, None]
    one_reversed = np.vstack([LINES[:9], LINES[9, ::-1], LINES[10:]])
    for kind, (time, lines) in {
        "drift": swimmer(frames=120, chirp=0.08),
        "misfit": swimmer(frames=120, chirp=0.15),
        "frames": swimmer(rate=150),
        "pulse": (TIME, pulsing),
        "stray": (TIME, one_reversed),
    }.items():
        beat = fit_beat(film_of(time, lines))
        assert kind in dict(beat.warnings)
    assert angle_error(beat) < 5e-3


def test_residuals_are_the_distances_from_the_model():
    errors = noise(LINES.shape, 0)
    comparison, model = Comparison(film_of(TIME, LINES + errors)), (wave(*TRUE), OMEGA, LENGTH)
    residuals = comparison.residuals(*model)
    freedom = LINES.size + len(TIME) - 3 * len(TIME)  # the base counts twice, and a frame is free
    assert np.sum(residuals**2) / freedom == pytest.approx(0.08e-6**2, rel=0.1, abs=0)
    assert comparison.start(*model) == pytest.approx(START, abs=0.01)
    assert np.bincount(comparison.frames, residuals).shape == TIME.shape


def test_the_true_parameters_lie_within_two_standard_errors():
    time, lines = swimmer(frames=40, points=15)
    along = np.exp(-(np.subtract.outer(range(15), range(15)) ** 2) / 8)
    lasting = np.linalg.cholesky(0.7 ** np.abs(np.subtract.outer(range(40), range(40))))
    within = []
    for seed in range(12):
        errors = lasting @ noise(lines.shape, seed, 0.05e-6) @ along
        comparison = Comparison(film_of(time, lines + errors), OMEGA)
        best = least_squares(
            lambda x, c=comparison: c.residuals(wave(*x), OMEGA, LENGTH) / LENGTH,
            np.multiply(TRUE, 1.05),
            method="lm",
            xtol=1e-5,
        )
        deviations = np.sqrt(np.diag(covariance(best.jac, best.fun, comparison.frames)))
        within.append(np.abs(best.x - TRUE) / deviations)
    assert np.mean(np.less(within, 2)) >= 0.9
    assert np.median(within) > 0.3  # nor are the errors far too large
