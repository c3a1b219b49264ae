"""Whether a fit's numbers survive other choices of window, priors and data."""

from dataclasses import dataclass

import pandas as pd

from sentinfer.runtime.wording import listed


@dataclass(frozen=True)
class Variant:
    """One refit under another choice. `figures` has each parameter's median, low and high."""

    name: str
    figures: dict[str, tuple[float, float, float]]
    route: str | None = None
    note: str = ""


@dataclass(frozen=True)
class Sensitivity:
    """A fit's figures under each of several variants, of which the first is the fit itself."""

    names: list[str]
    variants: list[Variant]

    def moved_by(self, name: str) -> list[str]:
        """The variants where neither median lies within the other's 90 % interval."""
        (median, low, high), moved = self.variants[0].figures[name], []
        for variant in self.variants[1:]:
            own = variant.figures.get(name, (median, low, high))
            if not (low <= own[0] <= high or own[1] <= median <= own[2]):
                moved.append(variant.name)
        return moved

    @property
    def sentence(self) -> str:
        moved = {name: self.moved_by(name) for name in self.names}
        count = sum(bool(variant.figures) for variant in self.variants[1:])
        held = listed([name for name, variants in moved.items() if not variants])
        parts = [
            f"{name} moved under {listed(variants)}" for name, variants in moved.items() if variants
        ]
        if held:
            parts.insert(0, f"{held} held under all")
        return f"Of {count} variants, {'; '.join(parts)}."

    def table(self) -> pd.DataFrame:
        rows = {}
        for variant in self.variants:
            figures = {
                name + end: value
                for name, values in variant.figures.items()
                for end, value in zip(("", "_low", "_high"), values, strict=True)
            }
            rows[variant.name] = figures | {"route": variant.route, "note": variant.note}
        columns = [name + end for name in self.names for end in ("", "_low", "_high")]
        table = pd.DataFrame.from_dict(rows, orient="index").reindex(
            columns=[*columns, "route", "note"]
        )
        table.attrs["sentence"] = self.sentence
        return table.rename_axis("variant")
