import shutil

import pytest


@pytest.fixture(scope="session")
def chromium():
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    if not (path := shutil.which("chromium")):
        pytest.skip("no chromium on the PATH; on Debian: apt-get install chromium")
    return playwright, path


@pytest.fixture
def tab(chromium):
    """A browser tab that can reach this computer alone. It keeps what it `asked` for, and its `faults`."""
    playwright, path = chromium
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=path, args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        )
        page = browser.new_page(viewport={"width": 1400, "height": 950})
        page.set_default_timeout(120_000)
        page.asked, page.faults = [], []
        page.on("request", lambda request: page.asked.append(request.url))
        page.on("pageerror", lambda error: page.faults.append(str(error)))
        page.on("response", lambda answer: answer.status >= 400 and page.faults.append(answer.url))
        yield page
        browser.close()
