import json
import os
import re
import shlex
import shutil
import subprocess
from dataclasses import replace
from html import unescape

import pytest

from sentinfer.models.built_in import Context
from sentinfer.report.page import repeat_command
from simulator import Market

NASTY = "<script>document.title='x'</script> [red]$\\bad{$ :smile: \x1b[2J"


@pytest.fixture(scope="module")
def nasty(default):
    return replace(default, series=replace(default.series, source=NASTY, price_column=NASTY))


def test_names_stay_text_in_the_terminal(nasty):
    assert "[red]$\\bad{$ :smile: \\x1b[2J" in repr(nasty)
    assert "\x1b" not in repr(nasty)


MEASURE = """<iframe src="report.html" style="width: %dpx" onload="
const page = this.contentDocument, root = page.documentElement;
document.querySelector('pre').append(JSON.stringify({
  width: this.style.width,
  overflow: root.scrollWidth - root.clientWidth, scripts: page.scripts.length,
  heading: page.querySelector('h1').textContent,
  source: page.querySelector('h1 + p').textContent,
  numbers: page.querySelector('#headline').textContent,
  bottoms: ['#verdict', '#headline'].map(x => page.querySelector(x).getBoundingClientRect().bottom),
  drawn: [...page.images].map(image => image.naturalWidth > 0 && image.src.startsWith('data:')),
}) + '\\n')"></iframe>"""


def test_the_report_in_a_browser(nasty, tmp_path, pictures):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("Chromium is not installed")
    nasty.write_report(tmp_path)
    (tmp_path / "measure.html").write_text(f"<pre></pre>{MEASURE % 1366}{MEASURE % 390}")
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    )
    flags += "--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    profile, page = f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "measure.html").as_uri()
    dom = subprocess.run(
        [browser, *flags.split(), profile, page], capture_output=True, text=True, timeout=120
    ).stdout
    lines = unescape(re.search(r"<pre>(.*?)</pre>", dom, re.S)[1]).splitlines()
    by_width = {seen["width"]: seen for seen in map(json.loads, lines)}
    for seen, lowest in ((by_width["1366px"], 600), (by_width["390px"], 1000)):
        assert (seen["overflow"], seen["scripts"]) == (0, 0)
        assert re.search(r"psi 0\.\d.*buy orders.*lambda \d.*rho \d", seen["numbers"], re.S)
        assert seen["bottoms"][0] < seen["bottoms"][1] < lowest
        assert "<script>document.title='x'</script>" in seen["source"]
        assert seen["heading"].startswith("script> [red]")  # What follows its last slash.
        assert seen["heading"].endswith(", 2021-03-23 to 2022-03-23")
        assert len(seen["drawn"]) > 20
        assert all(seen["drawn"])


@pytest.mark.parametrize("name", ["quick", "default"])
def test_the_reports_command_repeats_the_fit(name, run, request):
    result = request.getfixturevalue(name)
    status, out, _ = run(*shlex.split(repeat_command(result))[1:], "--json")
    assert status == 0
    assert json.loads(out) == result.to_dict()


def test_diagnose_rebuilds_the_report_without_simulating(both, run, monkeypatch, pictures):
    folder = both.save("fit")
    written = (folder / "report.html").read_bytes()
    assert written.count(b"data:image/png;base64,iVBOR") > 20
    (folder / "report.html").unlink()
    monkeypatch.delattr(Market, "_trade")
    status, out, _ = run("diagnose", folder)
    assert status == 0
    assert all(word in out for word in ("R-hat", "volatility clustering", "contraction"))
    assert (folder / "report.html").read_bytes() == written


@pytest.mark.parametrize(
    ("name", "value", "text"),
    [
        ("psi", 1.386, "about 4 buy orders for each sell order"),
        ("psi", -0.4, "about 1.5 sell orders for each buy order"),
        ("lambda", 8.1, "breaking news about every 8 weeks"),
        ("lambda", 0.5, "breaking news in about 86% of weeks"),
        ("rho", 12.2, "an agent trades about every 12 weeks, given 1000 agents and sigma_c 0.05"),
    ],
)
def test_readings(quick, name, value, text):
    assert quick.description.reading(name, value, Context("week", 1000, 0.05)) == text
