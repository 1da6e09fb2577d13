"""A real Chromium, and what is to be seen in its pictures."""

import io
import os
import shutil
from urllib.parse import urlsplit

import numpy as np
import pytest
from PIL import Image

playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
needs_chromium = pytest.mark.skipif(CHROMIUM is None, reason="needs chromium on PATH")
PATIENCE = 120_000


@pytest.fixture(scope="module")
def browser():
    flags = ["--disable-quic", "--disable-background-networking", "--enable-unsafe-swiftshader"]
    # The ROS wheels put their own libraries first, and those are not for Chromium.
    environment = {key: value for key, value in os.environ.items() if key != "LD_LIBRARY_PATH"}
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=CHROMIUM, args=flags, env=environment)
        yield launched
        launched.close()


@pytest.fixture
def page(browser):
    """A page that must neither raise an error nor ask for anything beyond this machine."""
    opened, faults = browser.new_page(viewport={"width": 900, "height": 600}), []
    opened.set_default_timeout(PATIENCE)
    opened.on("pageerror", faults.append)

    def refuse(route):
        faults.append(route.request.url)
        route.abort()

    opened.route(lambda url: urlsplit(url).hostname not in (None, "127.0.0.1"), refuse)
    yield opened
    opened.close()
    assert faults == []


def where(picture, colour):
    """Return the middle of the pixels of a colour's hue, or None if there are hardly any."""
    hue, saturation, _ = np.asarray(Image.open(io.BytesIO(picture)).convert("HSV"), int).T
    wanted = Image.new("RGB", (1, 1), colour).convert("HSV").getpixel((0, 0))[0]
    found = np.argwhere((abs(hue - wanted) < 9) & (saturation > 120))
    return np.median(found, axis=0) if len(found) > 30 else None
