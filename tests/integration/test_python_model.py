"""stdgmrf.fit and its model."""

import io
import pickle

import geopandas
import numpy as np
import pandas as pd
import pytest
import stdgmrf
import xarray
from conftest import run
from pandas.testing import assert_frame_equal, assert_index_equal
from tables import QUICK, STATIONS, gap_error, truth, with_gaps

WHOLE = truth()
GAPPY = with_gaps(WHOLE)
PLACES = pd.DataFrame({"id": ["site", "park"], "lat": [48.1, 48.01], "lon": [2.11, 2.19]})


@pytest.fixture(scope="module")
def model():
    return stdgmrf.fit(GAPPY, nodes=STATIONS, **QUICK)


def command(tmp_path, name, *flags):
    STATIONS.to_csv(tmp_path / "nodes.csv", index=False)
    table = GAPPY.rename_axis("time").to_csv(date_format="%Y-%m-%dT%H:%M%z")
    flags = ["--nodes=nodes.csv", "--timezone=Europe/Paris", "--iterations=40", *flags]
    return pd.read_csv(io.StringIO(run("stdgmrf", name, "-", *flags, input=table, cwd=tmp_path)))


def test_it_fills_and_forecasts_as_the_command_does(model, tmp_path):
    expected = command(tmp_path, "fill", "--horizon=24")["mean"].to_numpy().reshape(224, 5)
    ahead = model.forecast(GAPPY, 24)
    assert list(ahead.mean.index) == [
        WHOLE.index[-1] + pd.Timedelta(hours=n + 1) for n in range(24)
    ]
    assert_index_equal(ahead.mean.columns, GAPPY.columns)
    np.testing.assert_allclose(ahead.mean, expected[200:], rtol=1e-3)
    np.testing.assert_allclose(model.fill(GAPPY).mean, expected[:200], rtol=1e-4)
    for result in [
        model.fill(GAPPY, horizon=24),
        stdgmrf.fill(GAPPY, STATIONS, horizon=24, **QUICK),
    ]:
        np.testing.assert_allclose(result.mean, expected, rtol=1e-4)
        assert_frame_equal(result.filled[:200].where(GAPPY.notna()), GAPPY, check_freq=False)


def test_it_predicts_and_reports_as_the_command_does(model, tmp_path):
    found = model.predict(GAPPY, PLACES).mean
    assert list(found.columns) == ["site", "park"] and found.index.equals(GAPPY.index)
    PLACES.to_csv(tmp_path / "places.csv", index=False)
    expected = command(tmp_path, "fill", "--places=places.csv")["mean"]
    np.testing.assert_allclose(found.to_numpy().ravel(), expected, rtol=1e-4)
    report = model.report(GAPPY, statistic="exceedances", limit=21, period="1d")
    expected = command(tmp_path, "report", "--statistic=exceedances", "--limit=21", "--period=1d")
    assert list(report.columns) == list(expected.columns)
    np.testing.assert_allclose(report.iloc[:, 2:9], expected.iloc[:, 2:9], atol=1e-3)
    days = model.averages(GAPPY[5:], nodes="s01", period="1d")
    np.testing.assert_allclose(days["mean"], WHOLE["s01"][5:].resample("D").mean(), atol=0.1)


def test_samples_are_copies_of_the_table_that_spread_as_the_sd_says(model):
    draws = model.sample(GAPPY, 200)
    assert draws.index.names == ["sample", "when"] and draws.loc[199].index.equals(GAPPY.index)
    result = model.fill(GAPPY)
    errors = ((draws.loc[0] - result.mean) / result.sd).to_numpy()
    assert 0.7 < errors.std() < 1.2
    spread = draws.groupby("when").std() / result.sd
    assert 0.75 < np.median(spread.to_numpy()[GAPPY.isna()]) < 1.25
    assert_frame_equal(model.sample(GAPPY[:9], 2, seed=1), model.sample(GAPPY[:9], 2, seed=1))


def test_it_serves_newer_readings_and_keeps_none_of_its_own(model):
    later = truth(WHOLE.index + pd.Timedelta(days=30), seed=1)
    gappy = with_gaps(later).iloc[:, ::-1].drop(columns="s03")
    assert gap_error(model.fill(gappy).filled, gappy, later[gappy.columns]) < 0.25
    hidden = GAPPY.copy()
    hidden.iloc[20:60] = np.nan
    assert gap_error(model.fill(hidden).filled, hidden, WHOLE) > 1
    with pytest.raises(stdgmrf.InvalidArgument, match="has no sensor 'new'"):
        model.fill(GAPPY.assign(new=1))
    with pytest.raises(stdgmrf.InvalidArgument, match="no quantity 'a'"):
        model.fill(pd.concat({"a": GAPPY, "b": GAPPY}, axis=1))


def test_models_and_results_are_saved_and_pickled(tmp_path):
    long = GAPPY.reset_index().melt("when", var_name="gauge", value_name="pm").assign(other=1)
    model = stdgmrf.fit(long, STATIONS, node="gauge", value="pm", **QUICK)
    model.save(tmp_path / "model")
    result = model.fill(long)
    for copy in [pickle.loads(pickle.dumps(model)), stdgmrf.load(tmp_path / "model")]:
        assert_frame_equal(copy.fill(long).mean, result.mean)
    assert_frame_equal(pickle.loads(pickle.dumps(result)).upper, result.upper)
    (tmp_path / "cut").write_bytes((tmp_path / "model").read_bytes()[:-40])
    with pytest.raises(stdgmrf.InvalidArgument, match="damaged"):
        stdgmrf.load(tmp_path / "cut")


def test_a_covariate_that_is_known_ahead_informs_the_forecast():
    times = pd.date_range("2024-01-01", periods=424, freq="h")
    driver = truth(times, seed=5)["s07"].rename("outdoor")
    whole = 0.1 * truth(times).add(20 * driver, axis=0)
    past, future = whole[:400], whole[400:].to_numpy()

    def error(result):
        return np.sqrt(np.mean((result.mean[-24:].to_numpy() - future) ** 2))

    blind = error(stdgmrf.fill(past, STATIONS, horizon=24))
    assert error(stdgmrf.fill(past, STATIONS, horizon=24, covariates={"t": driver})) < blind / 3
    model = stdgmrf.fit(past, STATIONS, covariates={"t": driver[:400]})
    assert error(model.forecast(past, 24, covariates={"t": driver})) < blind / 3
    with pytest.warns(UserWarning, match="covariates="):
        model.forecast(past, 24)


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2024-01-15 09:00", periods=63, freq="D", tz="America/Chicago"),
        pd.date_range("1965-01-31", periods=63, freq=pd.offsets.MonthEnd()),
        pd.date_range("1965-01-15", periods=63, freq=pd.DateOffset(months=3)),
        pd.period_range("2001-01", periods=63, freq="M"),
        pd.date_range("2024-01-01 00:07", periods=63, freq="15min"),
    ],
)
def test_a_forecast_continues_the_tables_own_stamps(times):
    result = stdgmrf.fill(truth(times[:60]), horizon=3, **QUICK)
    assert list(result.filled.index) == list(times) and result.filled.notna().all(axis=None)


def test_a_grid_is_a_dataset_that_survives_netcdf(model, tmp_path):
    grid = model.grid(GAPPY, 3, 2, bounds=(2, 48, 2.2, 48.1), start=WHOLE.index[-2], limit=21)
    assert dict(grid["mean"].sizes) == {"time": 2, "lat": 2, "lon": 3}
    assert (grid["lat"].units, grid["lon"].standard_name) == ("degrees_north", "longitude")
    assert grid["time"][-1] == WHOLE.index[-1].tz_convert(None)
    corner = model.predict(GAPPY, pd.DataFrame({"lat": [48.1], "lon": [2.0]})).mean
    np.testing.assert_allclose(grid["mean"].sel(lat=48.1, lon=2), corner["0"][-2:], rtol=1e-4)
    grid.to_netcdf(tmp_path / "grid.nc")
    with xarray.open_dataset(tmp_path / "grid.nc") as again:
        xarray.testing.assert_allclose(again["exceedance"].reset_coords(drop=True),
                                       grid["exceedance"].reset_coords(drop=True))


def test_a_geodataframe_gives_its_positions_in_any_system(model):
    def shaped(table, system):
        points = geopandas.points_from_xy(table["lon"], table["lat"], crs=4326)
        return geopandas.GeoDataFrame(table.drop(columns=["lat", "lon"]), geometry=points).to_crs(
            system
        )

    expected = model.predict(GAPPY, PLACES).mean
    projected = stdgmrf.fit(GAPPY, shaped(STATIONS, 2154), **QUICK)
    assert_frame_equal(projected.predict(GAPPY, shaped(PLACES, 3857)).mean, expected, rtol=1e-3)
    long = GAPPY.reset_index().melt("when", var_name="id").merge(STATIONS)
    result = stdgmrf.fit(shaped(long, 32631), **QUICK).predict(shaped(long, 32631), PLACES)
    np.testing.assert_allclose(result.mean["value"], expected.to_numpy().ravel(), rtol=1e-3)
    with pytest.raises(stdgmrf.InvalidArgument, match="not a Polygon"):
        model.predict(GAPPY, shaped(PLACES, 2154).buffer(10))


def test_long_work_shows_a_bar(model, capsys):
    many = truth(pd.date_range("2025", periods=4100, freq="h", tz="Europe/Paris"))
    model.fill(many, progress=True)
    shown = capsys.readouterr().err
    assert "Storing:" in shown and "Solving:" in shown
    model.fill(many[:50])
    assert capsys.readouterr().err == ""
