"""Headless Chromium for tests of pages. Import `browser` and `chromium` into a conftest.py."""

import contextlib
import os
import tempfile

import pytest
from selenium import webdriver
from selenium.common.exceptions import StaleElementReferenceException
from selenium.webdriver.support.wait import WebDriverWait

from tests.support import program

DESKTOP = (1280, 900)
PHONE = (390, 800)
_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--hide-scrollbars",
    # Nothing but loopback resolves, so a page that needs the internet fails here too.
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
)


class Browser(webdriver.Chrome):
    def wait(self, condition, seconds=60):
        """Poll `condition()` until it is true, and return its value."""
        waiting = WebDriverWait(self, seconds, 0.05, [StaleElementReferenceException])
        return waiting.until(lambda _: condition())

    def all(self, selector):
        return self.find_elements("css selector", selector)

    def one(self, selector):
        """The first match, once there is one."""
        return self.wait(lambda: self.all(selector))[0]

    def texts(self, selector):
        """The text of every visible match, read at one instant."""
        return self.execute_script(
            "return [...document.querySelectorAll(arguments[0])]"
            ".filter(each => each.checkVisibility()).map(each => each.innerText)",
            selector,
        )

    def text(self, selector="body"):
        return "\n".join(self.texts(selector))

    def errors(self):
        """Script errors, failed loads and policy violations since the last call."""
        return [entry["message"] for entry in self.get_log("browser") if entry["level"] == "SEVERE"]

    def resize(self, width, height):
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    def allow_scripts(self, allowed):
        self.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": not allowed})


@contextlib.contextmanager
def open_browser():
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    # Given a driver's path, selenium downloads nothing and reports nothing.
    service = webdriver.ChromeService(program("chromedriver", "chromium-driver"))
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        for flag in (*_FLAGS, f"--user-data-dir={profile}", *(["--no-sandbox"] if as_root else [])):
            options.add_argument(flag)
        with Browser(options=options, service=service) as driver:
            driver.resize(*DESKTOP)
            yield driver


@pytest.fixture(scope="module")
def chromium():
    with open_browser() as driver:
        yield driver


@pytest.fixture
def browser(chromium):
    """The module's Chromium on a blank page, at desktop size, with an empty log."""
    chromium.allow_scripts(True)
    chromium.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    chromium.resize(*DESKTOP)
    chromium.get("about:blank")
    chromium.errors()
    return chromium
