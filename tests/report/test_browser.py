"""The report in headless Chromium. `make test-browser` installs it if need be."""

import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace

import pytest

import heuristics
from heuristics.report.pages import solve_page

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="no Chromium on PATH; `make test-browser` installs it")

MARKUP = "<img src=x><script>document.title='run'</script>"
# The report allows no script, so a page around it does the measuring.
PROBE = """<iframe src="report.html" width="700" onload="
const page = this.contentDocument;
document.body.textContent = JSON.stringify({
  title: page.title,
  text: page.body.innerText,
  drawn: [...page.images].map(image => image.naturalWidth > 0),
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  scripts: page.scripts.length,
  fetched: this.contentWindow.performance.getEntriesByType('resource').length,
})"></iframe>"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    network = heuristics.generate_network(zones=30, facilities=4, services=3, density=0.9, tight=True)
    result = heuristics.solve(replace(network, facility_name=[MARKUP, "King’s", "$a$", "{{ 1 }}"], name="towns"))
    folder = tmp_path_factory.mktemp("browser")
    (folder / "report.html").write_text(solve_page(result, heuristics.frontier(result.problem)), encoding="utf-8")
    (folder / "probe.html").write_text(PROBE)
    return folder


def chromium(folder, page, *options):
    quiet = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync"
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [
        CHROMIUM,
        *quiet.split(),
        "--disable-component-update",
        f"--user-data-dir={folder / 'profile'}",
        *as_root,
    ]
    done = subprocess.run([*command, *options, (folder / page).as_uri()], capture_output=True, check=True)
    return done.stdout.decode()


def test_it_renders_offline_and_shows_names_as_text(folder):
    dom = chromium(folder, "probe.html", "--allow-file-access-from-files", "--dump-dom")
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
    text = seen.pop("text")
    assert seen == {"title": "Closure plan for towns", "drawn": [True] * 4, "overflow": 0, "scripts": 0, "fetched": 0}
    assert all(name in text for name in (MARKUP, "King’s", "$a$", "{{ 1 }}"))


@pytest.fixture(scope="module")
def printed(folder):
    """Forty pairs of facilities, of which the first closes and the second takes its users."""
    ids, along = [f"F{n:02}" for n in range(80)], [[n // 2 * 10 + n % 2, 0] for n in range(80)]
    offers = {
        "offer_facility": range(80),
        "offer_service": [0] * 80,
        "capacity": 3000,
        "status": ["close", "keep"] * 40,
    }
    demand = [[900 if n % 2 == 0 else 1000 + n] for n in range(80)]
    places = {"zones": ids, "facilities": ids, "zone_xy": along, "facility_xy": along}
    network = heuristics.Network(services=["care"], demand=demand, **places, **offers)
    (folder / "long.html").write_text(solve_page(heuristics.solve(network, rule="closest", target=40)), "utf-8")
    chromium(folder, "long.html", f"--print-to-pdf={folder / 'long.pdf'}")
    return folder / "long.pdf"


def test_it_prints_on_a_few_pages(printed):
    assert 3 <= len(re.findall(rb"/Type\s*/Page\b", printed.read_bytes())) <= 7


@pytest.mark.skipif(shutil.which("pdftotext") is None, reason="no pdftotext on PATH; it is in poppler-utils")
def test_paper_has_every_closure_and_every_receivers_new_load(printed):
    text = subprocess.run(["pdftotext", printed, "-"], capture_output=True, text=True, check=True).stdout
    assert all(f"F{n:02} 100%" in text and f"{1900 + n:,}" in text for n in range(1, 80, 2))
