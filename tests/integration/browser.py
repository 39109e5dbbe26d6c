"""Drives the built-in page in headless Chromium. Screenshots go to build/screenshots."""

import contextlib
from urllib.parse import parse_qs, urlsplit

from conftest import ROOT, eventually
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

SCRIPT = "<script>document.title='run'</script><img src=x onerror=document.title='run'>"


class Page:
    def __init__(self, driver):
        self.driver = driver
        self.run = driver.execute_script

    def __getitem__(self, name):
        return self.driver.find_element("id", name)

    def all(self, selector):
        return self.driver.find_elements("css selector", selector)

    def open(self, server, query="", width=1380, height=860, zone="UTC", scheme="light"):
        emulate = self.driver.execute_cdp_cmd
        self.resize(width, height)
        emulate("Emulation.setTimezoneOverride", {"timezoneId": zone})
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        emulate("Emulation.setEmulatedMedia", {"features": features})
        self.driver.get(f"{server.url}/?{query}")

    def resize(self, width, height):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)

    def shows(self, name, words):
        eventually(lambda: words in self[name].text)

    def view(self, name):
        """What the URL has for a name."""
        return parse_qs(urlsplit(self.driver.current_url).query).get(name, [])

    def value(self, name):
        return self[name].get_property("value")

    def fill(self, name, value):
        """For inputs whose keys depend on the browser's language, and for lists."""
        script = """arguments[0].value = arguments[1];
            for (const type of ['input', 'change']) arguments[0].dispatchEvent(new Event(type))"""
        self.run(script, self[name], value)

    def drag(self, element, start, end):
        """Both are pixels right of the centre. Equal ones make a click."""
        mouse = webdriver.ActionChains(self.driver, duration=30)
        mouse.move_to_element_with_offset(element, start, 0).click_and_hold()
        for _ in range(2 if end != start else 0):
            mouse.move_by_offset((end - start) // 2, 0)
        mouse.release().perform()

    def charts(self):
        """For each chart, its time labels and the number of points in each of its lines."""
        return self.run("""return [...document.querySelectorAll('.chart canvas')].map((canvas) => {
            const {scales, data} = Chart.getChart(canvas);
            const lines = data.datasets.filter((own) => own.borderColor);
            return {labels: scales.x.ticks.map((own) => own.label.join(' ').trim()),
                    lines: lines.map((own) => own.data.length)};
        })""")

    def opacity(self, name):
        """The mean of a canvas, from 0 to 1."""
        script = """const canvas = document.getElementById(arguments[0]);
            if (!canvas || canvas.hidden) return 0;
            const {data} = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
            const alphas = data.filter((own, i) => i % 4 === 3);
            return alphas.reduce((sum, own) => sum + own, 0) / alphas.length / 255"""
        return self.run(script, name)

    def is_drawn(self, field=True):
        """Waits for the charts, the sensors and the field."""
        eventually(lambda: self["charts"].get_attribute("aria-busy") == "false")
        eventually(lambda: all(min(chart["lines"]) > 0 for chart in self.charts()))
        eventually(lambda: "." in self["chosen"].text and self["legend"].is_displayed())
        eventually(lambda: not field or self.opacity("field-canvas") > 0)
        assert self["map-problem"].text == self["problem"].text == ""

    def photograph(self, name):
        (ROOT / "build/screenshots").mkdir(exist_ok=True)
        self.driver.save_screenshot(str(ROOT / f"build/screenshots/{name}.png"))

    def errors(self):
        """Since the last call. A refused request is the server's answer, and no fault."""
        self.driver.get("about:blank")
        lines = self.driver.get_log("browser")
        return [own for own in lines if own["level"] == "SEVERE" and own["source"] != "network"]


@contextlib.contextmanager
def chromium():
    options = webdriver.ChromeOptions()
    for flag in ["--headless", "--no-sandbox", "--disable-dev-shm-usage", "--no-proxy-server"]:
        options.add_argument(flag)
    # The browser may reach nothing but this machine.
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(service=Service("/usr/bin/chromedriver"), options=options) as driver:
        yield Page(driver)
