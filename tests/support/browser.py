"""Headless Chromium, which is the system's own, driven by Playwright."""

import os
from contextlib import contextmanager
from dataclasses import dataclass, field

from playwright.sync_api import Page, sync_playwright

from .monitoring import tool

PATIENCE_MS = 20_000


@dataclass
class Visit:
    page: Page
    requests: list[str] = field(default_factory=list)  # every address that the page asked for
    errors: list[str] = field(default_factory=list)  # exceptions, and errors on the console


@contextmanager
def chromium():
    """A browser. With none installed, the test skips or fails."""
    path = tool("chromium", "chromium-browser", "google-chrome")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # for whom the sandbox cannot start
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(
            executable_path=path, chromium_sandbox=not is_root, args=["--disable-quic"]
        ) as browser,
    ):
        yield browser


@contextmanager
def visit(browser, url, width=1280, height=900):
    """`url` in a window of its own, whose clock is in a zone that no test's area has."""
    size = {"width": width, "height": height}
    with browser.new_context(viewport=size, timezone_id="Pacific/Marquesas") as context:
        context.set_default_timeout(PATIENCE_MS)
        seen = Visit(page := context.new_page())
        page.on("request", lambda request: seen.requests.append(request.url))
        page.on("pageerror", lambda error: seen.errors.append(error.stack or str(error)))
        page.on("console", lambda line: line.type == "error" and seen.errors.append(line.text))
        page.goto(url)
        yield seen
