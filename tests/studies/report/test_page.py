import json
import re
import shutil
import subprocess
from html import escape

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tripcore.studies.report import Page, Panel, Trace
from tripcore.studies.report.figure import decimate

NAME = "</script><b>I&A</b>"


def write_page(path, figures=1):
    x = np.linspace(0, 1, 500)
    page = Page(NAME)
    page.paragraph(NAME)
    page.table([NAME], [[NAME]])
    for _ in range(figures):
        page.heading(NAME)
        page.figure([Panel(NAME, [Trace(NAME, x, x**2)], height=100)], x_label=NAME, link="x")
    page.write(path)
    return path.read_text("utf-8")


@given(st.integers(300, 20000), st.integers(0, 2**16))
def test_decimation_keeps_peaks_and_breaks(length, seed):
    rng = np.random.default_rng(seed)
    x, y = np.arange(length, dtype=float), rng.normal(size=length)
    gap = int(rng.integers(1, length))
    kept_x, kept_y = decimate(Trace("", x, y, [gap]), 200)
    blank = np.isnan(kept_y)
    assert len(kept_y) <= 203
    assert kept_x[blank].tolist() == [gap]
    assert (np.nanmin(kept_y), np.nanmax(kept_y)) == (y.min(), y.max())
    np.testing.assert_array_equal(kept_y[~blank], y[kept_x[~blank].astype(int)])


def test_text_stays_text_and_nothing_is_fetched(tmp_path):
    html = write_page(tmp_path / "page.html")
    assert "<b>I" not in html
    assert not re.search("src=|href=|url\\(", re.sub("(?s)<script.*?</script>", "", html))


@pytest.mark.slow
def test_a_browser_draws_what_is_in_view_and_zooms_it_together(tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    probe = """<script>setTimeout(async () => {
        await Promise.all([draw(boxes[0]), draw(boxes[1])]);
        await Plotly.relayout(boxes[0], {"xaxis.range": [0.2, 0.3]});
        await draw(boxes[79]);
        setTimeout(() => document.body.textContent = "FOUND" + JSON.stringify({
            drawn: drawn.size,
            ranges: [1, 79].map((n) => boxes[n].layout.xaxis.range),
            legend: boxes[0].querySelector(".legendtext").textContent,
            curve: boxes[0].querySelectorAll(".scatterlayer .js-line").length,
        }), 0);
    }, 2000)</script>"""
    path = tmp_path / "page.html"
    path.write_text(write_page(path, figures=80) + probe, "utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-background-networking", "--dump-dom"]
    flags += ["--virtual-time-budget=9000", f"--user-data-dir={tmp_path / 'profile'}"]
    dom = subprocess.check_output([browser, *flags, path.as_uri()], text=True, timeout=120)
    found = json.loads(re.search("FOUND({.*})", dom)[1])
    assert found.pop("drawn") < 20
    assert found == {"ranges": [[0.2, 0.3]] * 2, "legend": escape(NAME), "curve": 1}
