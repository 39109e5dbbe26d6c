"""The page on large and real networks. The real ones skip where their files are absent."""

import os
from pathlib import Path

import pytest
from conftest import ROOT, eventually
from selenium.webdriver.common.keys import Keys

DATA = Path(os.environ.get("STDGMRF_DATA_DIR", ROOT / "../shared/data"))


def load(server, folder, *flags):
    server.run("create", "m", "--nodes", folder / "nodes.csv", "--retrain-every=0", *flags)
    server.run("ingest", "m", folder / "readings.csv")
    server.run("train", "m")


@pytest.mark.parametrize(
    "name, flags, sensors, when",
    [
        ("molene", ["--step=1h", "--unit=°C"], "43", "2014-01-31 23:00 UTC"),
        (
            "metr_la",
            ["--step=5m", "--unit=mph", "--timezone=America/Los_Angeles"],
            "207",
            "2012-03-07 23:55 America/Los_Angeles",
        ),
        ("us_temperature", ["--step=1d", "--unit=°C"], "2,599", "2011-07-12 UTC"),
    ],
    ids=["molene", "metr_la", "us_temperature"],
)
def test_a_real_network(serve, page, name, flags, sensors, when):
    if not (DATA / name).exists():
        pytest.skip(f"there is no {DATA / name}")
    server = serve()
    load(server, DATA / name, *flags, *(f"--edges={own}" for own in DATA.glob(f"{name}/edges.csv")))
    page.open(server)
    page.is_drawn()
    assert page["tally"].text.startswith(f"{sensors} sensors") and when in page["when"].text
    assert len(page.charts()[0]["labels"]) >= 5
    page.photograph(name)
    for layer in ["uncertainty", "exceedance"]:
        picture = "return document.getElementById('field-canvas').toDataURL()"
        before = page.run(picture)
        page.fill("layer", layer)
        eventually(lambda: page.run(picture) != before)
        page.is_drawn()
        page.photograph(f"{name}-{layer}")


def test_five_thousand_sensors(serve, page, tmp_path):
    server = serve()
    server.run("simulate", tmp_path / "sim", "--size=71", "--steps=6", "--mask-width=20")
    load(server, tmp_path / "sim", "--step=1h", "--iterations=10")
    page.open(server)
    page.is_drawn()
    assert page["tally"].text.startswith("5,041 sensors") and len(page.all("#sensors li")) == 100
    page.photograph("large")
    page["search"].send_keys("c70_69")
    page.shows("tally", "1 of 5,041")
    page["search"].send_keys(Keys.ENTER)
    page.shows("chosen", "c70_69")
    page.is_drawn()
