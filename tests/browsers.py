"""A headless browser that is already on the machine."""

import contextlib
import os
import shutil

#: So that the browser itself asks nothing of the network.
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
QUIET += ["--disable-sync", "--no-first-run"]


def program():
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    return os.environ.get("MSNKIT_TEST_BROWSER") or next(filter(None, found), None)


@contextlib.contextmanager
def launched():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program(), args=QUIET)
