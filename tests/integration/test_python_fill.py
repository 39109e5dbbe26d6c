"""stdgmrf.fill, evaluate and the imputer, on their private servers."""

import io
import os
import pickle
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import stdgmrf
import xarray
from conftest import ROOT, eventually, run
from pandas.testing import assert_frame_equal, assert_index_equal
from sklearn.base import clone
from sklearn.impute import KNNImputer
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from stdgmrf.sklearn import Imputer
from tables import QUICK, STATIONS, gap_error, truth, with_gaps

WHOLE = truth()
GAPPY = with_gaps(WHOLE)


@pytest.fixture(scope="module")
def result():
    return stdgmrf.fill(GAPPY, nodes=STATIONS, **QUICK)


def test_a_wide_table_keeps_its_form_and_its_readings(result):
    for table in [result.filled, result.mean, result.sd, result.lower, result.upper, result.faults]:
        assert_index_equal(table.index, GAPPY.index)
        assert_index_equal(table.columns, GAPPY.columns)
    assert_frame_equal(result.filled.where(GAPPY.notna()), GAPPY, check_exact=True)
    assert gap_error(result.filled, GAPPY, WHOLE) < 0.2
    assert ((result.lower < result.mean) & (result.mean < result.upper)).all(axis=None)


def test_it_gives_what_the_command_gives(result, tmp_path):
    GAPPY.rename_axis("time").to_csv(tmp_path / "in.csv", date_format="%Y-%m-%dT%H:%M%z")
    STATIONS.to_csv(tmp_path / "nodes.csv", index=False)
    flags = ["--nodes=nodes.csv", "--timezone=Europe/Paris", "--iterations=40"]
    rows = pd.read_csv(io.StringIO(run("stdgmrf", "fill", "in.csv", *flags, cwd=tmp_path)))
    for name in ["mean", "sd", "lower", "upper"]:
        np.testing.assert_allclose(getattr(result, name).to_numpy().ravel(), rows[name], rtol=1e-4)


def test_forecasts_are_fitted_for_empty_rows_at_the_end_and_change_no_other_row(tmp_path):
    STATIONS.to_csv(tmp_path / "nodes.csv", index=False)
    open_ended = GAPPY.copy()
    open_ended.iloc[-3:] = np.nan

    def means(table, *flags):
        table.rename_axis("time").to_csv(tmp_path / "in.csv", date_format="%Y-%m-%dT%H:%M%z")
        flags = ["--nodes=nodes.csv", "--timezone=Europe/Paris", "--iterations=40", *flags]
        rows = run("stdgmrf", "fill", "in.csv", *flags, cwd=tmp_path)
        return pd.read_csv(io.StringIO(rows))["mean"].to_numpy()

    asked = means(open_ended.iloc[:-3], "--horizon=3")
    np.testing.assert_allclose(means(open_ended), asked, rtol=1e-4)
    filled = stdgmrf.fill(open_ended, nodes=STATIONS, **QUICK)
    np.testing.assert_allclose(filled.mean.to_numpy().ravel(), asked, rtol=1e-4)
    assert not np.allclose(means(open_ended, "--without=forecast"), asked, rtol=1e-4)
    within = means(open_ended.iloc[:-3])
    np.testing.assert_allclose(within, asked[: len(within)], rtol=1e-4)


def test_long_tables_and_xarray_give_the_same_in_their_own_forms(result):
    long = GAPPY.reset_index().melt("when", var_name="station", value_name="pm")
    long = long.assign(note="kept").sample(frac=1, random_state=1)
    filled = stdgmrf.fill(long, STATIONS, **QUICK).filled
    assert_frame_equal(filled.drop(columns="pm"), long.drop(columns="pm"))
    np.testing.assert_allclose(filled["pm"].sort_index(), result.filled.to_numpy().T.ravel())

    series = GAPPY.fillna(0).stack().mask(lambda own: own == 0).swaplevel()
    filled = stdgmrf.fill(series, STATIONS.set_index("id"), **QUICK).filled
    assert_index_equal(filled.index, series.index)
    np.testing.assert_allclose(filled, result.filled.to_numpy().ravel())

    places = {name: ("site", STATIONS[name]) for name in ["lat", "lon"]}
    coordinates = {"site": list(GAPPY.columns), "when": GAPPY.index, **places}
    array = xarray.DataArray(GAPPY.to_numpy().T, coordinates, ["site", "when"], "pm", {"unit": "g"})
    filled = stdgmrf.fill(array, **QUICK).filled
    xarray.testing.assert_identical(filled.where(array.notnull()), array)
    np.testing.assert_allclose(filled, result.filled.T)


def test_ids_that_lost_their_zeros_in_the_nodes_table_still_match(result):
    headings = [own.replace("s", "0") for own in GAPPY.columns]
    nodes = STATIONS.assign(id=list(map(int, headings)))
    filled = stdgmrf.fill(GAPPY.set_axis(headings, axis=1), nodes, **QUICK).filled
    assert_frame_equal(filled, result.filled.set_axis(headings, axis=1))


def test_several_quantities_keep_apart_and_within_their_ranges():
    humidity = with_gaps((5 * WHOLE - 15).clip(upper=100).iloc[::-1]).iloc[::-1]
    both = pd.concat({"pm": GAPPY, "humidity": humidity}, axis=1)
    ranges = {"humidity": {"high": 100}}
    result = stdgmrf.fill(both, STATIONS, quantities=ranges, **QUICK)
    assert gap_error(result.filled["pm"], GAPPY, WHOLE) < 0.2
    assert 99 < result.upper["humidity"].max(axis=None) <= 100
    dataset = xarray.Dataset({name: xarray.DataArray(both[name]) for name in ["pm", "humidity"]})
    filled = stdgmrf.fill(dataset, STATIONS, quantities=ranges, **QUICK).filled
    np.testing.assert_allclose(filled["humidity"], result.filled["humidity"])


def test_faults_and_limits_are_replaced_and_drawn():
    frame = GAPPY.astype(object)
    frame.iloc[30, 0], frame.iloc[40, 1] = -999, "<30"
    result = stdgmrf.fill(frame, STATIONS, **QUICK)
    assert result.faults.iloc[30, 0] == "out_of_range"
    assert (result.faults != "").to_numpy().sum() == 1
    for cell in [(30, 0), (40, 1)]:
        assert result.filled.iloc[cell] == pytest.approx(WHOLE.iloc[cell], abs=0.5)
    axes = result.plot("s07")
    axes.figure.canvas.draw()
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), result.mean["s07"])
    assert axes.get_ylim()[0] > 0 and len(axes.lines[2].get_ydata()) == 1
    with pytest.raises(stdgmrf.NotFound, match="s07"):
        result.plot("s7")


JITTER = pd.to_timedelta(np.random.default_rng(0).uniform(-20, 20, 60), "s")


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2024-03-01", periods=60, freq="D", tz="America/Chicago"),
        pd.date_range("2024-03-01 09:00", periods=60, freq="D", tz="+05:30"),
        pd.date_range("1965-01-31", periods=60, freq=pd.offsets.MonthEnd()),
        pd.date_range("1990-02-28", periods=60, freq=pd.offsets.MonthEnd(3)),
        pd.date_range("2024-01-03", periods=60, freq="28D"),
        pd.period_range("2001-01", periods=60, freq="M"),
        pd.date_range("2024-03-28", periods=60, freq="3h").tz_localize("Europe/Paris"),
        pd.date_range("2024-01-01 00:07", periods=60, freq="250ms", unit="ms")[::-1],
        pd.date_range("2024-01-01", periods=60, freq="10min") + JITTER,
        pd.Index([f"2024-01-01T{own // 6:02}:{own % 6}0:00-08:00" for own in range(60)]),
    ],
)
def test_each_row_gets_a_step_of_its_own_whatever_the_calendar(times):
    whole = truth(times)
    result = stdgmrf.fill(with_gaps(whole), **QUICK)
    assert_index_equal(result.filled.index, times)
    assert len(result.estimates) == whole.size
    assert gap_error(result.filled, with_gaps(whole), whole) < 0.5


@pytest.mark.parametrize("minutes", [12, 25, 50])
def test_an_unusual_step_is_found_through_jitter_as_the_command_finds_it(minutes):
    times = pd.date_range("2024-01-01", periods=60, freq=f"{minutes}min") + JITTER
    gappy = with_gaps(truth(times.round("s")))
    found = stdgmrf.fill(gappy, horizon=1, **QUICK).estimates
    flags = ["--iterations=40", "--horizon=1"]
    text = run("stdgmrf", "fill", "-", *flags, input=gappy.rename_axis("time").to_csv())
    rows = pd.read_csv(io.StringIO(text))
    assert list(found["time"]) == list(pd.to_datetime(rows["time"]).dt.tz_convert(None))
    assert found["time"][5] - found["time"][0] == pd.Timedelta(minutes=minutes)
    np.testing.assert_allclose(found["mean"], rows["mean"], rtol=1e-4)


@pytest.mark.parametrize(
    "data, options, words",
    [
        (GAPPY.reset_index(drop=True), {}, "holds times"),
        (GAPPY.set_axis(GAPPY.index.strftime("%d/%m/%Y %H:%M")), {}, "holds times"),
        (GAPPY.tz_localize(None), {}, "clocks went back"),
        (GAPPY.assign(remark="n/a"), {}, "'remark' holds 'n/a'"),
        (GAPPY * np.nan, {}, "no readings"),
        (GAPPY.iloc[:1], {}, "give the step"),
        (GAPPY, {"nodes": STATIONS[1:]}, "lacks 's07'"),
        (GAPPY, {"nodes": STATIONS.assign(lat=99)}, "latitude"),
        (GAPPY, {"step": "1s"}, "longer step"),
        (GAPPY, {"step": 60}, "length of time"),
        (GAPPY, {"transform": "cube"}, "sqrt"),
        (GAPPY, {"holidays": ["1/5/2024"]}, "such as 2024-05-01"),
        (GAPPY, {"iteration": 3}, "iterations"),
        (GAPPY.assign(node="a"), {}, "value="),
        (GAPPY.to_numpy(), {}, "not a ndarray"),
    ],
)
def test_bad_input_is_refused_with_its_cause(data, options, words):
    with pytest.raises(stdgmrf.InvalidArgument, match=words):
        stdgmrf.fill(data, **options)


def test_evaluate_scores_the_model_beside_simple_rules(capsys):
    scores = stdgmrf.evaluate(GAPPY, STATIONS, questions=["gaps", "live"], progress=True, **QUICK)
    assert scores.rmse["gaps", "stdgmrf"] < scores.rmse["gaps", "linear interpolation"] / 3
    assert scores.hidden["live", "stdgmrf"] > 0
    assert "Evaluating:" in capsys.readouterr().err


def test_a_missing_server_is_explained(monkeypatch):
    monkeypatch.setenv("PATH", "/nowhere")
    with pytest.raises(stdgmrf.Unavailable, match="./dev build"):
        stdgmrf.fill(GAPPY)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_fill_leaves_no_process_or_file(ending, tmp_path_factory):
    directory = tmp_path_factory.mktemp("t")
    script = "import stdgmrf, tables; stdgmrf.fill(tables.truth(), iterations=10**6, progress=True)"
    python = subprocess.Popen(
        [sys.executable, "-c", script], cwd=Path(__file__).parent, stderr=subprocess.PIPE,
        env={**os.environ, "TMPDIR": str(directory)}, start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )

    def processes():
        return subprocess.run(["pgrep", "-f", str(directory)], capture_output=True).stdout

    python.stderr.read(1)  # The bar.
    assert processes() and any(directory.iterdir())
    os.killpg(python.pid, ending)
    python.communicate()
    eventually(lambda: not processes() and not any(directory.iterdir()))


@pytest.mark.parametrize("form", [lambda frame: frame, pd.DataFrame.to_numpy])
def test_the_imputer_stands_where_the_nearest_neighbours_one_would(form):
    later = truth(WHOLE.index + pd.Timedelta(days=30), seed=1)
    gappy = with_gaps(later)
    imputer = clone(Imputer(settings=QUICK))
    pipeline = make_pipeline(imputer, Ridge()).fit(form(GAPPY), WHOLE["s07"])
    assert pipeline.score(form(gappy), later["s07"]) > 0.99
    restored = pickle.loads(pickle.dumps(imputer))
    rival = KNNImputer().fit(form(GAPPY))
    # One table has only 24 gaps, so either may win on it by a few percent.
    ratios = []
    for seed in range(1, 7):
        later = truth(later.index, seed=seed)
        gappy = with_gaps(later)
        filled = restored.transform(form(gappy))
        of_rival = gap_error(rival.transform(form(gappy)), gappy, later)
        ratios.append(gap_error(filled, gappy, later) / of_rival)
        np.testing.assert_array_equal(np.where(gappy.isna(), np.nan, filled), gappy)
    assert np.median(ratios) < 1 and max(ratios) < 1.1
    # It keeps no readings that it could give back.
    hidden = GAPPY.copy()
    hidden.iloc[20:60] = np.nan
    assert gap_error(imputer.transform(form(hidden)), hidden, WHOLE) > 1
    levels = imputer.transform(form(GAPPY * np.nan))
    np.testing.assert_allclose(levels[7], WHOLE.mean(), atol=0.5)
    with pytest.raises(ValueError, match="feature"):
        imputer.transform(form(gappy.iloc[:, 1:]))
    assert imputer.set_output(transform="pandas").transform(form(gappy)).shape == gappy.shape


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manuals_examples_run(page, serve, tmp_path):
    GAPPY.rename_axis("time").to_csv(tmp_path / "readings.csv")
    STATIONS.to_csv(tmp_path / "stations.csv", index=False)
    examples = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.S)
    assert examples
    environment = {**os.environ, "STDGMRF_SERVER": serve().grpc}
    script = "".join(examples)
    run(sys.executable, "-Werror::UserWarning", "-c", script, cwd=tmp_path, env=environment)
