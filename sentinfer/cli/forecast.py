"""`sentinfer forecast`."""

from pathlib import Path
from typing import Any

import click

import sentinfer
from sentinfer.cli import options


@click.command()
@click.argument("folder", metavar="DIR", type=Path)
@click.option("--horizon", type=int, help="Steps ahead.  [default: 20]")
@click.option("--psi-shift", type=float, help="What if psi changes by this much at the next step?")
@click.option("--paths", type=int, help="Futures to simulate.  [default: 4000]")
@options.together(
    options.seed, options.jobs, options.out_folder, options.overwrite, options.as_json
)
def forecast(
    folder: Path, out: Path | None, overwrite: bool, as_json: bool, **choices: Any
) -> None:
    """Run the market onward from the fit saved in DIR."""
    from sentinfer.forecasting import MARKER
    from sentinfer.report.terminal import print_table, print_warnings
    from sentinfer.report.words import series_line
    from sentinfer.runtime.console import plain_console, print_line
    from sentinfer.runtime.files import check_folder, fresh_folder
    from sentinfer.runtime.wording import figure

    out = out or fresh_folder("forecast")
    check_folder(out, MARKER, overwrite)
    result = sentinfer.forecast(folder, **options.given(choices))
    saved, console = result.save(out, overwrite=overwrite), plain_console(stderr=as_json)
    if as_json:
        options.print_json(result.to_dict())
    else:
        summary, unit = result.summary(), result.series.step_name
        shown = summary.loc[sorted({1, 2, 5, 10, 20, 60, 250, len(summary)} & set(summary.index))]
        rows = [
            [
                str(step),
                *(figure(row[name], 4) for name in ("q05", "q25", "q50", "q75", "q95")),
                *(f"{row[name]:.1%}" for name in ("var_95", "es_95", "var_99", "es_99")),
            ]
            for step, row in shown.iterrows()
        ]
        headers = [f"{unit}s", "5 %", "25 %", "median", "75 %", "95 %"]
        headers += ["VaR 95", "ES 95", "VaR 99", "ES 99"]
        if result.volume is not None:
            headers.append("volume, 90 %")
            for row, (low, high) in zip(
                rows, shown[["volume_q05", "volume_q95"]].to_numpy(), strict=True
            ):
                row.append(f"{figure(low, 2)} to {figure(high, 2)}")
        print_line(console, series_line(result.series))
        about = "Model {model}, {paths:,} simulated futures, psi shifted by {psi_shift:g}"
        print_line(console, about.format(**result.settings))
        print_table(console, headers, rows, numeric=range(len(headers)))
        print_line(console, "Value at risk and expected shortfall are losses from the last price.")
        print_line(console, "Use the spread. The median has shown no power to call direction.")
    print_warnings(console, result.warnings)
    print_line(console, f"Saved to {saved}")
