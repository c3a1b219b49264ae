"""Nothing that goes wrong with printing, or with the place to save, costs a finished result."""

import io
import os
import sys

import pytest

import sentinfer
from sentinfer.cli import main


@pytest.fixture
def fitted(quick, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sentinfer, "fit", lambda *arguments, **options: quick)


def test_a_closed_pipe_and_a_narrow_encoding_lose_nothing(fitted, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w", encoding="cp1252") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        main(["fit", "prices.csv", "--out=株価"])
    assert sentinfer.load("株価").model == "drift"


def test_what_the_encoding_lacks_is_spelt_out_and_lines_end_once(monkeypatch, tmp_path):
    monkeypatch.setattr(
        sys, "stdout", io.TextIOWrapper(raw := io.BytesIO(), "cp1252", newline="\r\n")
    )
    monkeypatch.setattr(os, "linesep", "\r\n")
    sentinfer.simulate(5).to_csv(tmp_path / "株.csv", index=False)
    main(["inspect", str(tmp_path / "株.csv")])
    main(["simulate", "--steps=3"])
    assert b"\\u682a.csv" in raw.getvalue()
    assert (b"true_news\r\n" in raw.getvalue(), b"\r\r" in raw.getvalue()) == (True, False)


@pytest.mark.parametrize("command", ["fit x.csv", "compare x.csv", "forecast x", "simulate"])
@pytest.mark.parametrize("out", ["link", "link/inner"])
def test_a_dangling_link_is_refused_before_the_work(run, tmp_path, command, out):
    (tmp_path / "link").symlink_to(tmp_path / "nowhere")
    status, _, error = run(*command.split(), "--out", out)
    assert (status, "link to something that does not exist" in error) == (2, True)


def test_a_disk_that_fills_gives_a_message_and_still_the_answer(fitted, run, tmp_path):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        status, out, error = run("fit", "prices.csv", "--out=out")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (status, "cannot write out" in error, "90 % interval" in out) == (2, True, True)
    assert not list(tmp_path.iterdir())
