"""The examples in the README and the docs run as written, on fewer simulations."""

import re
import runpy
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import sentinfer
import simulator
from sentinfer.models import MODELS
from sentinfer.models.priors import parse_prior
from sentinfer.preparation.options import Options

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]


def examples(page):
    return re.findall(r"```(sh|python|toml)\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda p: p.name)
def test_examples_run(page, run, tmp_path, monkeypatch, brief_fits, empty_pngs):
    def smaller(arguments, of=Options.of):
        return replace(of(arguments), simulations=1000, draws=None)

    monkeypatch.setattr(Options, "of", smaller)
    shutil.copytree(ROOT / "data", tmp_path / "data")
    for language, code in examples(page):
        if language == "python":
            exec(code, {})
        elif language == "toml":
            (tmp_path / "example.toml").write_text(code)
            assert run("simulate", "--scenario", "example.toml")[0] == 0
        else:
            for line in code.splitlines():
                words = shlex.split(line.removeprefix("python -m "), comments=True)
                if words[0] == "sentinfer":  # CI itself runs make and pip.
                    status, _, error = run(*words[1:])
                    assert status == 0, error


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("name", MODELS)
def test_the_default_priors_are_those_of_the_manual(name):
    text = (ROOT / "docs/models.md").read_text(encoding="utf-8").replace("\N{MINUS SIGN}", "-")
    text = text.replace("3 sigma_c", "0.15").split("## The other models")[name != "attention"]
    stated = {}
    for names, priors in re.findall(r"^\| (`.*?`) \| ([a-z]+\(.*?) \|", text, re.M):
        laws = re.findall(r"[a-z]+\(.*?\)", priors)
        stated |= zip(re.findall(r"`(.*?)`", names), laws, strict=True)
    for parameter, prior in MODELS[name].default_priors(simulator.Market()).items():
        assert prior == parse_prior(stated[parameter]), parameter


def test_the_generated_pages_are_current():
    for name, content in runpy.run_path(str(ROOT / "docs/generate.py"))["pages"]().items():
        stored = (ROOT / "docs" / name).read_text(encoding="utf-8")
        assert stored == content, "run python docs/generate.py"


@pytest.mark.parametrize("package", [sentinfer, simulator])
def test_every_public_name_is_documented(package):
    for name in set(package.__all__) - {"__version__"}:
        text = getattr(package, name).__doc__
        assert text
        assert not text.startswith(f"{name}("), name  # A dataclass makes such a one itself.
