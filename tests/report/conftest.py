"""A browser that opens reports from disk. Any error in the script, or any request beyond the file, fails a test."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright


@pytest.fixture(scope="package")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="package")
def browser(downloads):
    """Chromium, or with TEST_BROWSER=firefox the system's Firefox, which is driven through WebDriver BiDi."""
    wanted = os.environ.get("TEST_BROWSER", "chromium")
    if not (program := next(filter(None, (shutil.which(wanted + end) for end in ("", "-browser", "-esr"))), None)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{wanted} is not installed")
    with sync_playwright() as playwright:
        if wanted != "firefox":
            yield playwright.chromium.launch(executable_path=program)
            return
        saving = {"browser.download.folderList": 2, "browser.download.dir": str(downloads)}
        yield playwright.firefox.launch(executable_path=program, channel="moz-firefox", firefox_user_prefs=saving)


@pytest.fixture(scope="package")
def tabs(browser, downloads):
    """Starting a tab costs more than most tests, and a report's marks are kept by its path, so tests can share them."""
    expect.set_options(timeout=30_000)
    faults = []

    def watch(page):
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda request: request.url.startswith(("file:", "blob:")) or faults.append(request.url))
        page.on("dialog", lambda dialog: faults.append(dialog) if dialog.type == "alert" else dialog.accept())

    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        context.downloads = downloads if browser.browser_type.name == "firefox" else None
        context.on("page", watch)
        yield context.new_page(), faults


@pytest.fixture
def page(tabs):
    page, faults = tabs
    faults.clear()
    yield page
    assert faults == []
