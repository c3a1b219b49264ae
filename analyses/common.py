"""Where analyses find their data and leave their output."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).parent.parent
REFERENCE = Path(os.environ.get("SENTINFER_REFERENCE_DATA", ROOT.parent / "shared")) / "prices"


def paper_series() -> dict[str, Path]:
    """TSLA and FB over the paper's window. TSLA is left out, aloud, where it is absent."""
    files = {"TSLA": REFERENCE / "TSLA_2013_2017.csv", "FB": ROOT / "data/FB.csv"}
    if not files["TSLA"].exists():
        print("Leaving out TSLA for 2013-2017, which is not shipped: see data/README.md")
        del files["TSLA"]
    return files


def output_folder(name: str) -> Path:
    folder = ROOT / "results" / name
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def markdown(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
