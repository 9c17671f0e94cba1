"""A headless Chromium that can reach no host, for pages that are opened as files."""

import contextlib
import os
import shutil

_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
# Playwright itself turns off the browser's background traffic and updates.
_ARGUMENTS = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]


def chromium_path():
    """The program that FASTPROP_CHROMIUM names, or else one on PATH, or else None."""
    return os.environ.get("FASTPROP_CHROMIUM") or next(
        filter(None, map(shutil.which, _NAMES)), None
    )


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=_ARGUMENTS)
        with contextlib.closing(browser):
            yield browser
