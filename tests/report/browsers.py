"""Chromium and Firefox behind one small interface, and the real results on which pages are tried."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

FIREFOX = next(filter(None, map(shutil.which, ["firefox-esr", "firefox"])), None)

FOLDERS = [Path(folder) for folder in os.environ.get("TBUA_RESULTS", "").split(":") if folder]

HEIGHT = 844
# WebDriver's codes
_KEYS = {"Enter": "\ue007", "End": "\ue010", "Home": "\ue011"}
_KEYS |= {"ArrowLeft": "\ue012", "ArrowUp": "\ue013", "ArrowRight": "\ue014", "ArrowDown": "\ue015"}


class ChromiumTab:
    def __init__(self, visit, width):
        self._visit, self.width = visit, width

    def open(self, address):
        self._page = self._visit(address, viewport={"width": self.width, "height": HEIGHT})

    def run(self, function, argument=None):
        return self._page.evaluate(function, argument)

    def click(self, selector):
        self._page.locator(selector).first.click()

    def press(self, *keys):
        for key in keys:
            self._page.keyboard.press(key)

    def back(self):
        self._page.go_back()


class FirefoxTab:
    def __init__(self, driver, width):
        self._driver, self.width = driver, width
        driver.set_window_rect(width=width, height=HEIGHT)

    def open(self, address):
        self._driver.navigate("about:blank")  # or a link that differs in its fragment would not load anew
        self._driver.navigate(address)

    def run(self, function, argument=None):
        return self._driver.execute_script(f"return ({function})(arguments[0])", [argument], sandbox=None)

    def click(self, selector):
        self.run("s => document.querySelector(s).scrollIntoView({block: 'center'})", selector)
        self._driver.find_element("css selector", selector).click()

    def press(self, *keys):
        self._driver.actions.sequence("key", "keyboard").send_keys([_KEYS.get(key, key) for key in keys]).perform()

    def back(self):
        self._driver.go_back()


@contextmanager
def running_firefox(folder):
    """Debian's Firefox, driven by Mozilla's own client: Playwright needs a build of its own."""
    if not FIREFOX:
        pytest.skip("Firefox is not on PATH")
    client = pytest.importorskip("marionette_driver.marionette", exc_type=ImportError)
    options = {"headless": True, "gecko_log": str(folder / "gecko.log"), "workspace": str(folder)}
    driver = client.Marionette(bin=FIREFOX, app="fxdesktop", port=0, prefs={"fission.autostart": False}, **options)
    try:
        driver.start_session()
        with driver.using_context("chrome"):  # its window is otherwise never as narrow as a phone
            driver.execute_script("document.documentElement.style.minWidth = 0")
        yield driver
    finally:
        driver.cleanup()
