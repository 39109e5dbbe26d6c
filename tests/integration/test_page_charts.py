"""The page's charts: their axes, ranges and quantities, the download, and invalidating readings."""

import csv
import math

from conftest import eventually
from selenium.webdriver.common.keys import Keys


def hourly(server, start, hours, *flags):
    nodes = "id,x,y\na,0,0\n=b,1,0\n"
    server.run("create", "m", "--nodes=-", "--step=1h", "--retrain-every=0", *flags, input=nodes)
    rows = "".join(
        f"{start + 3600 * hour},{node},{math.sin(hour / 9) + 0.1 * math.sin(k * hour**2):.3f}\n"
        for hour in range(hours)
        for k, node in enumerate(["a", "=b"], 1)
    )
    server.run("ingest", "m", "-", input=f"time,node,value\n{rows}")
    server.run("train", "m")


def test_years_are_thinned_zoomed_averaged_and_downloaded(serve, page, tmp_path):
    server = serve()
    hourly(server, 1672531200, 2 * 8760, "--window=2000")  # From the start of 2023.
    page.open(server, "node=a&node==b&span=all", zone="America/New_York")
    page.is_drawn()
    [chart] = page.charts()
    assert len(chart["lines"]) == 2 and all(1000 < own <= 1500 for own in chart["lines"])
    assert "Jan 2024" in chart["labels"] and "Thinned" in page["chart-key"].text
    page.drag(page.all(".chart canvas")[0], -20, 0)
    eventually(lambda: page.view("from") and 200 < page.charts()[0]["lines"][0] < 500)

    # The clocks went forward that night.
    page.fill("from", "2024-03-09T20:00")
    page.fill("to", "2024-03-10T07:00")
    eventually(lambda: page.charts()[0]["lines"] == [11, 11])
    assert page.view("from") == ["2024-03-10T01:00:00Z"]
    assert page.charts()[0]["labels"][4:7] == ["00:00 10 Mar 2024", "01:00", "03:00"]

    downloads = {"behavior": "allow", "downloadPath": str(tmp_path)}
    page.driver.execute_cdp_cmd("Browser.setDownloadBehavior", downloads)
    page["download"].send_keys(Keys.ENTER)
    eventually((tmp_path / "m.csv").exists)
    rows = list(csv.DictReader((tmp_path / "m.csv").read_text().splitlines()))
    ends = {name: page.view(name) for name in ["from", "to"]}
    expected = server.get("models/m/series", **ends).json()
    assert [float(row["mean"]) for row in rows] == [row["mean"] for row in expected]
    assert [row["node"] for row in rows[:2]] == ["a", "'=b"]

    page.fill("to", "2024-03-14T23:00")
    page.fill("period", "1d")
    eventually(lambda: page.charts()[0]["lines"] == [12, 12])
    page.drag(page.all(".chart canvas")[0], 0, 0)
    assert "2024-03-12 00:00 to 2024-03-13 00:00" in page.all(".hover")[0].text
    page.photograph("averages")


def test_a_span_is_invalidated_and_restored_by_a_token_that_may(serve, page, monkeypatch):
    reader, writer = "r" * 16, "w" * 16
    monkeypatch.setenv("STDGMRF_TOKENS", f"read:{reader},write:{writer}")
    server = serve(token="0123456789abcdef")
    hourly(server, 1672531200, 100)
    page.open(server)
    page.shows("message", "needs a token")
    page["token"].send_keys(reader + "\n")
    page.is_drawn()
    assert not page["invalidate"].is_displayed()
    script = """const headers = {Authorization: `Bearer ${arguments[0]}`};
        return fetch('api/v1/models/m/invalidations?node=a', {method: 'POST', headers})
            .then((reply) => reply.status)"""
    assert page.run(script, reader) == 403
    page["sign-in"].click()
    page["token"].send_keys(writer + "\n")
    eventually(page["invalidate"].is_displayed)

    def invalid():
        rows = server.get("models/m/series").json()
        return [(row["node"], row["time"][:16]) for row in rows if row["fault"] == "invalid"]

    page["invalidate"].click()
    page.drag(page.all(".chart canvas")[0], -100, 0)
    first, last = eventually(lambda: page.value("invalid-from")), page.value("invalid-to")
    page["reason"].send_keys("<b>a nest\n")
    page.shows("invalid-spans", "(<b>a nest)")
    steps = invalid()
    assert (steps[0], steps[-1]) == (("a", first), ("a", last)) and not page.view("from")
    page.shows("outcome", f"Left out {len(steps)} readings")
    page.photograph("invalidated")
    page.all("#invalid-spans button")[0].click()
    page.shows("outcome", f"Let back in {len(steps)} readings")
    assert invalid() == []


def test_months_are_labelled_in_the_models_zone(serve, page):
    server = serve()
    flags = ["--nodes=-", "--step=1mo", "--timezone=Australia/Sydney"]
    server.run("create", "m", *flags, input="id,x,y\na,0,0\n")
    rows = "".join(f"2023-{month:02},{month % 5}\n" for month in range(1, 13))
    server.run("ingest", "m", "-", input=f"time,a\n{rows}")
    server.run("train", "m")
    page.open(server, zone="America/New_York")
    page.shows("when", "2023-12-01 Australia/Sydney")
    for month in range(11, 0, -1):
        page["time"].send_keys(Keys.ARROW_LEFT)
        page.shows("when", f"2023-{month:02}-01 Australia/Sydney")
        page.shows("chosen", f"Read {month % 5}.")


def test_each_quantity_has_its_unit_its_colours_and_its_chart(serve, page):
    server = serve()
    flags = ["--quantity=pm", "--unit=<i>ug", "--circular=wind=360"]
    server.run("create", "m", "--nodes=-", "--step=1d", *flags, input="id,x,y\na,0,0\nb,1,0\n")
    rows = "".join(
        f"2024-01-{day},{node},{day % 5 + 1},{(345 + day + 3 * math.sin(day)) % 360:.0f}\n"
        for day in range(1, 30)
        for node in "ab"
    )
    server.run("ingest", "m", "-", input=f"time,node,pm,wind\n{rows}2024-01-30,a,<2,15\n")
    server.run("train", "m")
    page.open(server, "model=m&quantity=pm&limit=3&layer=exceedance")
    page.shows("chosen", "<i>ug, with 90%")
    page.shows("chosen", "Read <2")
    page["quantity"].send_keys(Keys.ARROW_DOWN)
    page.shows("chosen", "Read 15")
    eventually(lambda: page.value("high") == "360")
    page.all("#also input")[0].click()
    eventually(lambda: len(page.charts()) == 2)
    page.driver.refresh()
    page.shows("chosen", "Read 15")
    page.is_drawn()
    assert len(page.charts()) == 2
    page.photograph("direction")
