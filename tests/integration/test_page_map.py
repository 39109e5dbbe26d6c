"""The page's map: its layers, its colours, its streets and its time."""

import http.server
import io
import re
import threading

import matplotlib.image
import numpy
import pytest
from browser import SCRIPT
from conftest import eventually
from selenium.webdriver.common.keys import Keys


@pytest.fixture
def tiles():
    """A tile server that remembers what it was asked for."""
    picture = io.BytesIO()
    matplotlib.image.imsave(picture, numpy.pad(numpy.ones((252, 252)), 2), cmap="gray", vmin=-3)

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.asked.append(self.path)
            self.send_response(200)
            self.send_header("Content-Type", "image/png")
            self.end_headers()
            self.wfile.write(picture.getvalue())

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as own:
        own.asked = []
        threading.Thread(target=own.serve_forever).start()
        yield own
        own.shutdown()


def town(serve, *flags):
    server = serve(*flags)
    server.run("feed", "demo", "--count=0", "--step=1h")
    server.run("train", "demo")
    return server


def test_streets_are_fetched_only_once_they_are_asked_for(serve, page, tiles):
    url = f"http://127.0.0.1:{tiles.server_port}/{{z}}/{{x}}/{{y}}.png"
    server = town(serve, f"--tile-url={url}", f"--tile-attribution={SCRIPT}")
    page.open(server)
    page.is_drawn()
    fetched = page.run("return performance.getEntriesByType('resource').map((own) => own.name)")
    assert fetched and all(own.startswith(server.url) for own in fetched) and not tiles.asked
    page["streets"].click()
    eventually(lambda: page.all(".leaflet-tile-loaded"))
    # The town lies a little east of Greenwich, in the northern half of the world.
    zoom, x, y = map(int, re.findall(r"\d+", tiles.asked[0]))
    assert 0.5 < x / 2**zoom < 0.52 and 0.32 < y / 2**zoom < 0.34
    assert page.all(".leaflet-control-attribution")[0].text == SCRIPT
    page.photograph("streets")
    page["streets"].click()
    eventually(lambda: not page.all(".leaflet-tile"))


def test_a_click_charts_a_place_and_the_url_holds_the_view(serve, page):
    server = town(serve, "--tile-url=off")
    page.open(server)
    page.is_drawn()
    assert not page["streets"].is_displayed()
    scale_bar = page.all(".leaflet-control-scale-line")[0].text
    assert scale_bar.endswith("km")
    page["map"].send_keys("+")
    eventually(lambda: page.view("map"))
    assert page.all(".leaflet-control-scale-line")[0].text != scale_bar
    before = page.view("map")
    page["map"].send_keys(Keys.ARROW_LEFT)
    eventually(lambda: page.view("map") != before)
    page.drag(page["map"], -300, -300)
    [place] = eventually(lambda: page.view("place"))
    [row] = server.get("models/demo/series", place=place, **{"from": "now"}).json()
    said = eventually(lambda: re.search(r": (\S+) µg/m³, with 90%", page["chosen"].text))
    assert float(said[1]) == pytest.approx(row["mean"], abs=0.51)

    page.fill("layer", "exceedance")
    page.shows("chosen", "The chance above")
    assert (page.value("low"), page.value("high"), page["unit"].text) == ("0", "100", "%")
    page.fill("limit", "1000")
    page.shows("chosen", "The chance above 1000 is under 1%")
    page.fill("layer", "uncertainty")
    page.shows("unit", "µg/m³")
    page.is_drawn()
    names = ["layer", "limit", "high", "time"]
    seen = [page.value(name) for name in names], page["chosen"].text, page.view("map")
    page.driver.refresh()
    page.is_drawn()
    assert ([page.value(name) for name in names], page["chosen"].text, page.view("map")) == seen
    assert page.all(".leaflet-control-scale-line")[0].text != scale_bar


def test_time_plays_and_the_colours_hold_still(serve, page):
    page.open(town(serve), "span=1d")
    page.is_drawn()
    picture = "return document.getElementById('field-canvas').toDataURL()"
    ends, first = (page.value("low"), page.value("high")), page.run(picture)
    page["play"].send_keys(Keys.SPACE)
    eventually(lambda: -20 <= int(page.value("time")) < 0)
    page["play"].send_keys(Keys.SPACE)
    page.shows("play", "Play")
    assert page.run(picture) != first and (page.value("low"), page.value("high")) == ends
    page["fit"].click()
    eventually(lambda: (page.value("low"), page.value("high")) != ends)
    page["fit"].click()
    eventually(lambda: (page.value("low"), page.value("high")) == ends)
    page["field"].click()
    eventually(lambda: page.opacity("field-canvas") == 0)


@pytest.mark.parametrize(
    "nodes",
    [
        "id\na\nb\nc\n",
        "id,lat,lon\na,-17,179.8\nb,-17.2,-179.9\nc,-16.8,179.95\n",
        "id,lat,lon\na,-89,0\nb,60,120\nc,0,-100\n",
        "id,x,y\na,500000,4000000\nb,500300,4000000\nc,500600,4000000\n",
    ],
    ids=["nowhere", "date-line", "world", "metres-in-a-line"],
)
def test_awkward_networks_are_drawn(serve, page, nodes, request):
    server = serve()
    server.run("create", "m", "--nodes=-", "--step=1d", input=nodes)
    days = range(1, 31)
    rows = "".join(f"2024-01-{day},{day % 5},{day % 5 + day % 2},{day % 7}\n" for day in days)
    server.run("ingest", "m", "-", input=f"time,a,b,c\n{rows}")
    server.run("train", "m")
    page.open(server, "map=x&time=y&from=2024&to=z&node=absent&low=9&high=1&span=-1d&zone=%00")
    page.is_drawn(field="," in nodes)
    assert page.opacity("sensor-canvas") > 0
    page.photograph(request.node.callspec.id)
