"""The HTML report in a real browser, wide and narrow."""

import shutil
from dataclasses import replace

import pytest
from cases import PROBLEMS

import convexstab as cs

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
NAME = "<script>document.title='x'</script>" + "long" * 30
CUT_OFF = """[...document.querySelectorAll("td, th, dd, img")]
    .filter(e => e.getBoundingClientRect().right > innerWidth || e.scrollWidth > e.clientWidth + 1)
    .map(e => e.outerHTML.slice(0, 80))"""


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on PATH")
@pytest.mark.parametrize("count", [1, 30])
def test_the_page_fits_and_works_offline(count, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    problem = replace(cs.load(PROBLEMS / "cnot_422_ring.toml"), name=NAME)
    cs.compare(
        [problem] * count, objectives=["accessibility", "exact"], solvers=["pinv", "highs"], out=tmp_path
    )
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=CHROMIUM, args=QUIET).new_page()
        requests, errors = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", errors.append)
        page.goto((tmp_path / "report.html").as_uri())
        for width in (1280, 400, 375):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.locator("#conclusions, .conclusion").first.bounding_box()["y"] < 400
            assert page.evaluate(CUT_OFF) == []
            for figure in ("terms", "residual", "logical error"):
                assert page.locator(f"tr.best td[data-label='{figure}']").first.is_visible()
        assert page.evaluate("[...document.images].filter(image => image.naturalWidth).length") == 3 * count
        assert page.locator("h2").first.inner_text() == NAME
        assert page.locator("section").first.locator("h3").all_inner_texts() == [
            "Device",
            "Answers",
            "Solvers",
            "Times by solver",
            "Frontier",
        ]
        if count > 1:
            page.locator("#conclusions a").last.click()
        assert page.locator("table.answers").last.locator("tr.best").is_visible()
        assert (page.title(), errors) == ("convexstab comparison", [])
        assert [url for url in requests if not url.startswith(("file:", "data:"))] == []
