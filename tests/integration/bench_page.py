"""Times the page in headless Chromium. Run it with ./dev bench page."""

import statistics
import time

import numpy
from conftest import eventually
from selenium.webdriver import ActionChains

# Clicks a range, and gives the milliseconds until its chart has been painted.
TIMER = """const [span, done] = arguments;
    const start = performance.now();
    document.querySelector(`#spans [value="${span}"]`).click();
    const check = () => charts.getAttribute('aria-busy') === 'true' ? setTimeout(check, 2) :
        requestAnimationFrame(() => done(performance.now() - start));
    setTimeout(check)"""


def create(server, folder, sensors, steps):
    """Hourly readings up to now, of waves that cross a square."""
    random = numpy.random.default_rng(0)
    points = random.uniform(0, 1, (sensors, 2))
    nodes = "".join(f"s{i},{50 + y:.5f},{x:.5f}\n" for i, (x, y) in enumerate(points))
    server.run("create", "m", "--nodes=-", "--step=1h", "--retrain-every=0", "--iterations=20",
               input=f"id,lat,lon\n{nodes}")
    hours = int(time.time()) // 3600 + numpy.arange(1 - steps, 1)
    values = 20 + random.normal(0, 0.3, (steps, sensors))
    for wave in random.normal(0, 1, (8, 3)):
        values += numpy.sin(0.1 * wave[0] * hours[:, None] + 5 * points @ wave[1:])
    header = ",".join(["time", *(f"s{i}" for i in range(sensors))])
    numpy.savetxt(folder / "readings.csv", numpy.c_[3600 * hours, values],
                  ["%d"] + ["%.2f"] * sensors, ",", header=header, comments="")
    server.run("ingest", "m", folder / "readings.csv")
    server.run("train", "m")


def test_a_year_of_one_sensor(serve, page, tmp_path):
    server = serve()
    create(server, tmp_path, 800, 8760)
    page.open(server, "node=s7")
    page.is_drawn()
    page.driver.set_script_timeout(120)

    def year():
        page.driver.execute_async_script(TIMER, "7d")
        milliseconds = page.driver.execute_async_script(TIMER, "all")
        assert page.charts()[0]["lines"][0] > 1000
        return f"{milliseconds:.0f} ms"

    print(f"\nA year of one of 800 sensors: {year()} at first, and again {year()}")
    server.run("ingest", "m", "-", input=f"time,s7\n{int(time.time())},20\n")
    print(f"After a new reading: {year()}")


def test_five_thousand_sensors(serve, page, tmp_path):
    server = serve()
    create(server, tmp_path, 5000, 48)
    server.run("query", "m", "--node=s0", "--horizon=24")
    start = time.monotonic()
    page.open(server)
    page.is_drawn()
    print(f"\n5,000 sensors: the page is drawn in {time.monotonic() - start:.1f} s")
    page.run("""window.gaps = [];
        let last = performance.now();
        const note = (now) => { gaps.push(now - last); last = now; requestAnimationFrame(note); };
        requestAnimationFrame(note)""")

    def report(name, act):
        page.run("gaps.length = 0")
        act()
        time.sleep(1)
        gaps = page.run("return gaps")
        print(f"{name}: frames of {statistics.median(gaps):.0f} ms, and {max(gaps):.0f} at worst")

    mouse = ActionChains(page.driver, duration=10).click_and_hold(page["map"])
    for _ in range(50):
        mouse.move_by_offset(3, 1)
    report("Dragging", mouse.release().perform)
    report("Zooming", lambda: page["map"].send_keys("+"))
    report("Searching", lambda: page["search"].send_keys("s49"))
    page["map"].send_keys("-")
    start = time.monotonic()
    page["play"].click()
    report("Playing", lambda: eventually(lambda: -27 <= int(page.value("time")) < 0))
    print(f"A step of the film takes {(time.monotonic() - start - 1) / 20:.2f} s")
