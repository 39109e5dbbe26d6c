"""The built-in page as a whole: tokens, feeds, the list of sensors, and users' text."""

import math
import time

from browser import SCRIPT
from conftest import eventually
from selenium.webdriver import ActionChains
from selenium.webdriver.common.keys import Keys


def test_from_a_token_to_a_live_map(serve, page):
    server = serve(token="0123456789abcdef")
    page.open(server)
    page.shows("message", "needs a token")
    page["token"].send_keys("wrong\n")
    page.shows("message", "does not know that token")
    page["token"].send_keys(server.token + "\n")
    page.shows("message", "no models yet")
    nodes = f"id,x,y\nwest,-2,-1\n{SCRIPT},0,0\neast,2,1\n"
    server.run("create", "m", "--nodes=-", "--step=1d", "--retrain-every=0", input=nodes)
    page.shows("message", "no readings yet")
    rows = "".join(
        f"2024-01-{day},{day % 5},{day % 5 + 0.1 * math.sin(day)}\n" for day in range(1, 31)
    )
    server.run("ingest", "m", "-", input=f"time,west,{SCRIPT}\n{rows}")
    page.shows("message", "not trained yet")
    server.run("train", "m")
    page.shows("when", "2024-01-30 UTC, the end of its history")
    page.is_drawn()

    page["map"].send_keys(Keys.ENTER)
    page.shows("chosen", SCRIPT)
    ActionChains(page.driver).move_to_element(page["map"]).perform()
    eventually(lambda: [own for own in page.all(".leaflet-tooltip") if SCRIPT in own.text])
    page.is_drawn()
    page.drag(page.all(".chart canvas")[0], 0, 0)
    assert SCRIPT in page.all(".hover")[0].text
    eventually(lambda: page.view("time"))
    page["live"].send_keys(Keys.ENTER)
    server.run("ingest", "m", "-", input=f"time,west,{SCRIPT}\n2024-01-31,1,-999\n")
    page.shows("chosen", "Read -999, flagged as out of range")
    page.shows("sensors", "Its last reading is flagged as out of range")
    assert page.all("#sensors li")[0].text.startswith(SCRIPT)
    page["time"].send_keys(Keys.ARROW_RIGHT)
    page.shows("when", "2024-02-01 UTC, a forecast")
    assert page.driver.title == "m · stdgmrf" and not page.all("main img, main script")
    page.photograph("script")
    server.process.terminate()
    page.shows("message", "does not answer")


def test_a_dead_feed_is_not_live(serve, page):
    server = serve()
    server.feed_until("m", hours_ago=8)
    page.open(server)
    page.shows("banner", "readings have stopped: there have been none for")
    page.shows("when", "estimated without readings")
    page.shows("tally", "3 need attention")
    page.shows("sensors", "Silent for")
    assert "Up to date" not in page["facts"].text and page.driver.title.startswith("Stopped")
    page.is_drawn()
    page.photograph("stopped")
    faded = page.opacity("field-canvas")
    server.run("ingest", "m", "-", input=f"time,a,b,c\n{int(time.time())},5,5,5\n")
    page.shows("when", "live")
    assert not page["banner"].is_displayed()
    eventually(lambda: page.opacity("field-canvas") > 2 * faded)
    server.run("invalidate", "m", "--node=a", "--reason", SCRIPT)
    page.shows("chosen", f"flagged as invalid ({SCRIPT})")


def test_the_list_is_searched_and_worked_by_keyboard(serve, page):
    server = serve()
    server.feed_until("m", hours_ago=0)
    page.open(server, "model=absent")
    page.shows("message", "no model “absent”")
    page.fill("model", "m")
    page.is_drawn()
    page["search"].send_keys("MÍLL")
    page.shows("tally", "1 of 3 sensors")
    assert page["sensors"].text.startswith("Old Mill (a)")
    page["search"].send_keys(Keys.BACKSPACE * 4, "side=west")
    page.shows("tally", "2 of 3 sensors")
    page["search"].send_keys(Keys.ARROW_DOWN)
    page.driver.switch_to.active_element.send_keys(Keys.ENTER, Keys.ARROW_DOWN)
    page.driver.switch_to.active_element.send_keys(Keys.SHIFT, Keys.ENTER)
    eventually(lambda: page.view("node") == ["b", "c"])
    # A change reorders the list, and leaves the focus where it was.
    before = page["sensors"].text
    server.run("invalidate", "m", "--node=c")
    eventually(lambda: page["sensors"].text != before)
    assert page.run("return document.activeElement.value") == "c"
    page.driver.back()
    eventually(lambda: len(page.all("#chosen li")) == 1)
    assert page.value("search") == "side=west"


def test_a_phone_in_the_dark(serve, page):
    server = serve()
    server.run("feed", "demo", "--count=0", "--step=1h")
    server.run("train", "demo")
    page.open(server, width=360, height=1500, scheme="dark")
    page.is_drawn()
    page["invalidate"].click()
    page.photograph("phone")
    script = "const {scrollWidth, clientWidth} = document.documentElement;"
    assert page.run(f"{script} return scrollWidth <= clientWidth")
    dark = page["map"].value_of_css_property("background-color")
    page.fill("theme", "light")
    eventually(lambda: page["map"].value_of_css_property("background-color") != dark)
    assert int(dark.split("(")[1].split(",")[0]) < 50
