import doctest
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import nbclient
import nbformat
import pytest

from sogmc import NetBuilder

ODD = '</iframe>"<script>alert(1)</script>'


@pytest.fixture(scope="module")
def odd_net():
    return NetBuilder(ODD).place("p", 1, label=ODD).place("q").transition("t", "p", "q", label=f"t{ODD}").build()


def test_names_stay_text_in_all_that_is_drawn(odd_net):
    results = odd_net.check_all({ODD: "G p"})
    for picture in (odd_net._repr_svg_(), odd_net.sog("t")._repr_svg_()):
        assert "<script>" in "".join(ElementTree.fromstring(picture).itertext())
    for html in (results._repr_html_(), results[0]._repr_html_()):
        assert "<script" not in html
    assert results.to_html().count("<script") == 1 and "observation graph" in results[0].to_html()


def test_a_trace_steps_inside_its_frame_which_takes_its_height(odd_net, tmp_path):
    if shutil.which("chromium") is None and "SOGMC_NEEDS_BROWSER" not in os.environ:
        pytest.skip("chromium is not installed")
    probe = """onload = () => setTimeout(() => {
        const frame = document.querySelector("iframe"), page = frame.contentDocument;
        page.querySelector("[data-go=next]").click();
        const fits = frame.style.height.endsWith("px") && page.documentElement.scrollHeight <= frame.clientHeight;
        document.title = [page.querySelector("[data-node=p1] .tokens").textContent, fits].join();
    }, 500)"""
    page = tmp_path / "page.html"
    shown = odd_net.check("G p")._repr_html_()
    page.write_text(f"<meta charset=utf-8><title></title>{shown}<script>{probe}</script>", encoding="utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --virtual-time-budget=5000 --dump-dom"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " --no-sandbox"
    command = ["chromium", *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    assert re.search("<title>(.*?)</title>", dom)[1] == "●,true"


def test_the_example_notebook_runs_and_draws(root):
    notebook = nbformat.read(root / "python/examples/mining.ipynb", as_version=4)
    nbclient.execute(notebook, timeout=300)
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/svg+xml" in data for data in shown) == 2
    assert sum("<iframe" in data.get("text/html", "") for data in shown) == 1


def test_the_examples_of_the_manual_give_what_it_says(root, monkeypatch):
    monkeypatch.chdir(root)
    blocks = re.findall("```pycon\n(.*?)```", (root / "docs/python.md").read_text(encoding="utf-8"), re.DOTALL)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, "python.md", None, None)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert outcome.failed == 0 and outcome.attempted > 10
