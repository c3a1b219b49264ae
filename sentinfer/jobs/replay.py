"""Who gains and who loses when a real stock's sentiment moves the paper's market."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.jobs.replaying.groups import NEUTRAL, counted, run_groups, with_groups
from sentinfer.jobs.replaying.scenario import Replayer
from sentinfer.jobs.replaying.strategies import Groups, rules_for
from sentinfer.jobs.result import FitResult, as_fit
from sentinfer.prices import PriceSeries
from sentinfer.report.replay_text import replay_view
from sentinfer.report.saved import FromFits
from sentinfer.report.verdict import inherited_warnings
from sentinfer.report.view import View
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.files import PathLike
from sentinfer.runtime.running import running
from sentinfer.runtime.seeds import checked_seed, stream
from sentinfer.store.record import FitRecord
from sentinfer.summaries.returns import net_log_price
from simulator.errors import real_number, whole_number
from simulator.wealth import check_law

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BANDS = {"": 0.5, "_low": 0.05, "_high": 0.95}
_ADJUSTED = "That was fitted on the whole window, so every group has that much hindsight."


@dataclass(frozen=True, eq=False, repr=False)
class Replay(FromFits):
    """Simulated wealth under a stock's inferred sentiment.

    Attributes:
        series: The prices that were replayed.
        table: By law of opening wealth, group and step: the group's `share` of the market's
            wealth, the `gain` in that share since the opening, its `gini`, and its `excess`, which
            is its return since the opening less the neutral group's. Each is a median over draws,
            with a 90 % band in `_low` and `_high`. `hindsight` says whether the group needed it.
            The group "all" is the market, which is "follow", "neutral" and "against".
        tracking: By law, medians of how the replays' returns follow the real ones: their
            `correlation`, and their sd over the real one (`sd_ratio`).
        settings: The seed, the numbers of draws and of agents in each group, and the `rules`.
        verdict: That of the fit.
    """

    series: PriceSeries
    table: pd.DataFrame
    tracking: pd.DataFrame
    settings: dict[str, Any]
    warnings: list[str]

    _NAME: ClassVar[str] = "replay"

    def summary(self) -> pd.DataFrame:
        """The rows of `table` at the last step."""
        return self.table.xs(len(self.series) - 1, level="step")

    def plot(self) -> "Figure":
        """Each group's wealth and the Gini coefficient over time, for each law."""
        from sentinfer.report.replay_plots import wealth_plot

        return wealth_plot(self.series, self.table)

    def _contents(self) -> dict[str, Any]:
        found = {"at_end": self.summary(), "tracking": self.tracking}
        tables = {key: table.reset_index().to_dict("records") for key, table in found.items()}
        return {
            **self.settings,
            "data": self.series.describe(),
            **tables,
            "warnings": self.warnings,
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"replay": self.table}

    def _body(self) -> View:
        return replay_view(self.series, self.summary(), self.tracking, self.settings, self.warnings)


def replay(
    result: FitResult | PathLike,
    *,
    groups: Groups | None = None,
    wealth: str | Sequence[str] = ("identical", "pareto"),
    minority: float = 0.05,
    draws: int = 40,
    seed: int = 1,
    jobs: int | None = None,
    progress: bool | None = None,
) -> Replay:
    """Put groups into a fit's `scenario`, and follow their wealth over posterior draws.

    One group follows the inferred psi and one goes against it, which both need hindsight. One stays
    neutral. The others trade by rules, on what was known at the time. The bands are for this one
    history, without costs, so they are no evidence that a rule would pay on another.

    Args:
        result: A fit, or the folder of a saved one.
        groups: Those that trade by a rule. Each is a `Strategy`, or text such as "value",
            "trend=3,tau=60" or "polarity=-1". A dict gives weights by name. By default they are
            "trend", "value" and a follower of each of the fit's drivers on psi.
        wealth: The laws of opening wealth to start from, as in a `Scenario`.
        minority: The share of the agents who are neutral. As many go against psi, and as many
            again trade by each rule.
        draws: Posterior draws, each of which is run once under each law.
        seed, jobs, progress: As for `fit`.

    Raises:
        InputError: The fit is unchecked, or of a scenario or a simulator of your own, or a group
            is unknown.
    """
    laws = list(dict.fromkeys([wealth] if isinstance(wealth, str) else wealth))
    if not laws:
        raise InputError("wealth must name at least one law")
    for law in laws:
        check_law(law)
    minority = real_number("minority", minority, above=0, below=0.2)
    draws, seed = whole_number("draws", draws, 10, 10_000), checked_seed(seed)
    replayer = Replayer.of(record := as_fit(result))
    real = np.diff(np.log(replayer.history.prices))
    agents = round(np.median(record.states.last.get("agents", record.market.agents)))
    sizes = counted(with_groups(*replayer.at(None), minority), agents)
    rate = 0 if record._spec.automatic_rate else record.market.rate  # That is the window's trend.
    rules = rules_for(groups, net_log_price(replayer.history.prices, rate), record._spec.drivers)
    sizes |= dict.fromkeys(rules, sizes[NEUTRAL])
    takers = {NEUTRAL: np.zeros(len(real))} | {name: rule.psi for name, rule in rules.items()}

    def run(draw: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        scenario, tables, tracking = with_groups(*replayer.at(draw), minority), {}, {}
        for law in laws:
            own, rng = replace(scenario, wealth=law), stream(seed, "replay", draw)
            prices, tables[law] = run_groups(own, sizes, takers, replayer.stand_in, rng)
            tracking[law] = _tracking(np.diff(np.log(prices)), real)
        return pd.concat(tables, names=["wealth"]), pd.DataFrame(tracking).T

    with running(jobs, None, progress) as workers:
        workers.progress.start("Replaying", draws)
        runs = []
        for found in workers.map(run, range(draws)):
            runs.append(found)
            workers.progress.advance()
    tables, trackings = zip(*runs, strict=True)
    table = _with_bands(tables, record.series)
    stated = {name: rule.stated for name, rule in rules.items()}
    return Replay(
        record.series,
        table.assign(hindsight=~table.index.isin([*takers], level="group")),
        pd.concat(trackings).groupby(level=0, sort=False).median().rename_axis("wealth"),
        {"seed": seed, "draws": draws, "agents": sizes, "rules": stated},
        inherited_warnings(record) + _caveats(record, draws),
        verdict=record.verdict,
    )


def _tracking(replayed: Floats, real: Floats) -> dict[str, float]:
    return {
        "correlation": np.corrcoef(replayed, real)[0, 1],
        "sd_ratio": replayed.std() / real.std(),
    }


def _with_bands(tables: Sequence[pd.DataFrame], series: PriceSeries) -> pd.DataFrame:
    """Weibull's quantiles hold a further draw at their level. NumPy's default would give 86 %."""
    columns = {
        name + end: np.quantile([table[name] for table in tables], share, axis=0, method="weibull")
        for name in tables[0]
        for end, share in _BANDS.items()
    }
    table = pd.DataFrame(columns, tables[0].index)
    return table.assign(date=np.array(series.labels)[table.index.get_level_values("step")])


def _caveats(record: FitRecord, draws: int) -> list[str]:
    held = (draws - 1) / (draws + 1)  # By their whole range.
    cycle = record._spec.daily_cycle
    found = {
        f"This replays the price net of its benchmark. {_ADJUSTED}": record.beta is not None,
        f"This replays every bar, and each night, at the usual width. {_ADJUSTED}": cycle,
        "Here psi counts from the first day, and not from --balance.": record._spec.balance,
        f"With {draws} draws, a band holds only {100 * held:.0f} % of outcomes.": held < 0.9,
    }
    return [text for text, holds in found.items() if holds]
