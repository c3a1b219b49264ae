"""Signatures, help and flags follow from the declarations of the options."""

import inspect
import json
import pydoc
from typing import Annotated, TypedDict, Unpack

import click
import pytest

import sentinfer
from sentinfer.cli import cli, options
from sentinfer.options.declaring import Option, options_of, takes_options
from sentinfer.store.networks import SHIPPED, read_networks

FITTING = ["fit", "batch", "contrast", "compare", "calibrate", "train"]


class Cooking(TypedDict, total=False):
    oven_heat: Annotated[float, Option("In degrees.", 180.0, default_in={"roast": 220.0})]
    salt: Annotated[bool, Option("Add salt.", True)]
    dish: Annotated["list[str] | None", Option("What to cook.", example="pie")]


@takes_options
def roast(minutes: int, **given: Unpack[Cooking]) -> Cooking:
    """Cook.

    Args:
        minutes: How long.

    Returns:
        Its options.
    """
    return given


def test_a_declaration_gives_a_keyword_with_its_default_and_its_text():
    assert roast(5, salt=False) == {"oven_heat": 220.0, "salt": False}
    assert "(minutes: int, *, oven_heat: float = 220.0, salt: bool = True, dish:" in str(
        inspect.signature(roast)
    )
    assert "Add salt.\n    dish: What to cook. For example: pie.\n\nReturns" in roast.__doc__


def test_a_declaration_gives_a_flag():
    command = click.command()(options.flags(Cooking)(lambda **given: options.given(given)))
    assert command.main([], standalone_mode=False) == {}
    given = command.main(["--oven-heat=90", "--no-salt", "--dish=1"], standalone_mode=False)
    assert given == {"oven_heat": 90.0, "salt": False, "dish": "1"}


@pytest.mark.parametrize("name", FITTING)
def test_python_and_the_command_line_take_the_same_options(name):
    job, command = getattr(sentinfer, name), cli.commands[name]
    flags = {each.name for each in command.params}
    assert set(inspect.signature(job).parameters) - {"prices", "progress"} <= flags
    shown = " ".join(pydoc.render_doc(job, renderer=pydoc.plaintext).split())
    for option in options_of(job).values():
        assert f"{option.name}: {option.text}" in shown


@pytest.mark.parametrize(
    ("name", "arguments", "keyword"),
    [
        ("fit", ["x"], "window"),
        ("batch", ["x", "y"], "scenario"),
        ("contrast", ["x", "y"], "sensitivity"),
        ("compare", ["x"], "method"),
        ("calibrate", [], "ticker"),
        ("train", ["x"], "draws"),
        ("read_prices", ["x"], "seed"),
        ("backtest", ["x"], "scheduler"),
        ("update_batch", ["x", "y"], "tickers"),
    ],
)
def test_another_jobs_keyword_is_refused_before_any_work(name, arguments, keyword):
    with pytest.raises(TypeError, match=f"{name}.. got an unexpected keyword argument '{keyword}'"):
        getattr(sentinfer, name)(*arguments, **{keyword: 1})


@pytest.mark.parametrize(
    ("flag", "lacking"),
    [
        ("--quiet", {"inspect"}),
        ("--json", {"simulate"}),
        ("--out", {"inspect", "diagnose", "train"}),
        ("--overwrite", {"inspect", "diagnose", "train", "batch", "calibrate"}),  # Three resume.
        ("--plots", {"inspect", "train"}),
        ("--seed", {"inspect", "diagnose", "update"}),
        ("--jobs", {"inspect", "diagnose", "update"}),
    ],
)
def test_shared_flags_are_the_same_in_every_command_with_a_use_for_them(flag, lacking):
    found = {name: x for name, c in cli.commands.items() for x in c.params if flag in x.opts}
    # Where there is no result to replace, --overwrite is for the files of --plots alone.
    found = {name: x for name, x in found.items() if x.name != "overwrite_plots"}
    assert set(cli.commands) - set(found) == lacking
    assert len({(*x.opts, x.type.name, flag == "--out" or x.help) for x in found.values()}) == 1


@pytest.mark.parametrize("quiet", [[], ["--quiet"]])
def test_quiet_leaves_notes_off_stderr(run, saved, quiet):
    status, out, error = run("forecast", saved, "--horizon=1", "--paths=400", "--json", *quiet)
    assert (status, len(json.loads(out)["steps"]), "Saved to" in error) == (0, 1, not quiet)
    status, _, error = run("simulate", "--steps=60", "--out=prices.csv", *quiet)
    assert (status, "Wrote 61" in error) == (0, not quiet)


def test_train_prints_json(run, monkeypatch):
    folder = min(SHIPPED.iterdir())
    monkeypatch.setattr(sentinfer, "train", lambda bank, progress: [folder])
    status, out, error = run("train", "--bank=bank", "--json", "-q")
    (networks,) = json.loads(out)["networks"]
    assert (status, error, networks["folder"]) == (0, "", str(folder))
    assert networks["held_out"]["coverage"] == read_networks(folder).held_out.coverage
