"""Tables of Polars, Arrow and xarray, each beside the same readings in plain pandas."""

import pickle

import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest
import stdgmrf
import xarray
from tables import QUICK, STATIONS, truth, with_gaps

GAPPY = with_gaps(truth())
PLACES = pd.DataFrame({"id": ["park"], "lat": [48.1], "lon": [2.11]})
WIDE = polars.DataFrame({
    "when": polars.Series(GAPPY.index.tz_convert(None).to_numpy("datetime64[ms]"))
    .dt.replace_time_zone("UTC").dt.convert_time_zone("Europe/Paris"),
    **{own: polars.Series(GAPPY[own].to_numpy(), nan_to_null=True) for own in GAPPY},
})


@pytest.fixture(scope="module")
def model():
    return stdgmrf.fit(GAPPY, STATIONS, **QUICK)


@pytest.fixture(scope="module")
def expected(model):
    return model.fill(GAPPY, horizon=2).mean.to_numpy()


def test_polars_comes_back_as_polars(model, expected):
    nodes = polars.DataFrame(STATIONS.to_dict("list"))
    result = pickle.loads(pickle.dumps(stdgmrf.fill(WIDE.lazy(), nodes, horizon=2, **QUICK)))
    assert result.mean.schema == WIDE.schema and result.mean["when"][:200].equals(WIDE["when"])
    np.testing.assert_allclose(result.mean.drop("when"), expected)
    assert result.faults["s01"].unique().to_list() == [""]
    assert result.estimates["node"].n_unique() == 5
    assert model.predict(WIDE, PLACES).sd.columns == ["when", "park"]
    assert model.sample(WIDE, 3)["sample"].to_list() == [0] * 200 + [1] * 200 + [2] * 200
    assert model.report(WIDE)["time"].dtype.time_zone == "Europe/Paris"
    assert stdgmrf.evaluate(WIDE, nodes, **QUICK)["method"][0] == "stdgmrf"

    long = WIDE.unpivot(index="when", variable_name="site").cast({"site": polars.Categorical})
    ahead = model.forecast(long, 2).mean
    assert ahead.schema == long.schema and ahead["site"].to_list() == 2 * list(GAPPY)
    np.testing.assert_allclose(ahead["value"], expected[200:].ravel(), rtol=1e-3)


def test_polars_dates_stay_dates():
    days = pd.date_range("2024-01-01", periods=200)
    daily = WIDE.with_columns(when=polars.Series(list(days.date)))
    filled = stdgmrf.fill(daily, horizon=1, **QUICK).filled
    assert filled["when"].dtype == polars.Date and str(filled["when"][-1]) == "2024-07-19"


def test_a_long_table_and_a_series_are_extended_in_their_own_form(model, expected):
    long = GAPPY.reset_index().melt("when", var_name="site").assign(note="kept")
    found = model.fill(long, horizon=2).mean
    assert list(found.columns) == list(long.columns) and found["note"].count() == len(long)
    wide = found.pivot(index="when", columns="site", values="value")[GAPPY.columns]
    np.testing.assert_allclose(wide, expected)
    series = long.set_index(["site", "when"])["value"]
    ahead = model.forecast(series, 2).mean
    assert (ahead.name, ahead.index.names) == ("value", ["site", "when"])
    np.testing.assert_allclose(ahead, expected[200:].ravel(), rtol=1e-3)


def test_arrow_keeps_its_zone_and_its_limits(model, expected):
    kind = pd.ArrowDtype(pyarrow.timestamp("us", "Europe/Paris"))
    table = GAPPY.reset_index().astype({"when": kind, "s01": "double[pyarrow]"})
    result = stdgmrf.fill(table, STATIONS, **QUICK)
    assert str(result.estimates["time"].dt.tz) == "Europe/Paris"
    assert result.mean["when"].dtype == kind
    np.testing.assert_allclose(result.mean.drop(columns="when"), expected[:200], rtol=1e-4)
    table["s03"] = pd.array(["<30", *map(str, GAPPY["s03"][1:])], "string[pyarrow]")
    assert model.fill(table).estimates["relation"][2] == "<"


def test_a_netcdf_file_has_bounds_and_ids_of_bytes(model, expected):
    times = GAPPY.index.tz_convert(None)
    dataset = xarray.Dataset(
        {
            "pm": (("station", "time"), GAPPY.to_numpy().T),
            "time_bnds": (("time", "nv"), np.stack([times, times + pd.Timedelta("1h")], 1)),
            "lat_bnds": (("station", "nv"), np.zeros((5, 2))),
        },
        {"time": times.rename("time"), "station": STATIONS["id"].to_numpy("S5")},
    )
    naive = stdgmrf.fit(dataset, STATIONS, **QUICK)
    filled = pickle.loads(pickle.dumps(naive.fill(dataset, horizon=2))).mean
    np.testing.assert_allclose(filled["pm"].T, expected, atol=0.2)
    xarray.testing.assert_equal(
        filled["time_bnds"][:200], dataset["time_bnds"].astype(filled["time"].dtype)
    )
    assert dict(naive.forecast(dataset["pm"], 4).sd.sizes) == {"station": 5, "time": 4}
    assert naive.predict(dataset, PLACES).mean["station"].values.tolist() == ["park"]
    assert naive.sample(dataset["pm"], 3).dims == ("sample", "station", "time")


def test_an_unknown_elevation_is_left_out(serve):
    with stdgmrf.Client(serve().grpc) as client:
        nodes = STATIONS.assign(elevation=[30, -9999, np.nan, 9.97e36, -2], trees=range(5))
        client.create("air", nodes, step="1h", features=["trees"])
        sensors = client.describe("air", network=True).network.sensors
    assert [own.features.get("elevation") for own in sensors] == [30, None, None, None, -2]
    assert sensors[3].features["trees"] == 3
