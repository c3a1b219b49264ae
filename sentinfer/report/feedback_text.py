"""A fit's feedback in words: what each weight means, and whether the stock shows either."""

import math

from sentinfer.diagnostics.feedback import TAIL, FeedbackEvidence, Weight
from sentinfer.runtime.wording import figure, listed

_AGENTS = {
    "trend": {1: "trend followers", -1: "contrarians"},
    "value": {1: "value traders", -1: "a drift away from the opening price"},
}
_ANCHORS = {"trend": "its recent mean", "value": "its opening"}
_HABITS = {"trend": "follow a trend or lean against it", "value": "react to the price's level"}
_POSTULATE = "the paper's postulate that the price never influences its agents"


def weight_reading(name: str, weight: Weight) -> str:
    """What `trend` or `value` means. It names no sign unless it is called, or was assumed."""
    if weight.tested and not weight.sign:
        return f"no clear sign that agents {_HABITS[name]}: its 95 % interval includes 0"
    if not weight.median:
        return f"assumed: agents do not {_HABITS[name]}"
    change = math.log(1.1) * weight.median * (1 if name == "trend" else -1)
    does = "adds {} to psi" if change > 0 else "takes {} from psi"
    found = (
        f"{_AGENTS[name][1 if weight.median > 0 else -1]}, so that a price 10% above "
        f"{_ANCHORS[name]} {does.format(figure(abs(change), 2))}"
    )
    return found if weight.tested else f"assumed: {found}"


def feedback_evidence_line(evidence: FeedbackEvidence, is_bad: bool) -> str:
    """Whether the stock shows agents who react to its price, and what limits that answer."""
    weights = evidence.weights
    tested = [name for name, weight in weights.items() if weight.tested]
    assumed = [name for name, weight in weights.items() if weight.median and not weight.tested]
    absent = f"There is no clear sign of feedback through {' or '.join(tested)}"
    if evidence.called:
        shown = listed([_AGENTS[name][x.sign] for name, x in weights.items() if x.sign])
        found = [f"These prices show {shown}, against {_POSTULATE}."]
        if is_bad:
            found.append("But the model does not fit, so that may stand in for what else it lacks.")
    elif not tested:
        found = [f"The signs of trend and value were assumed, so this is no test of {_POSTULATE}."]
    elif is_bad:
        found = [f"{absent}. But the model does not fit, so that is no test of {_POSTULATE}."]
    elif assumed:
        found = [f"{absent}, beyond what was assumed of {assumed[0]}."]
    else:
        found = [f"{absent}, so {_POSTULATE} holds as far as these prices can tell."]
    if vague := [name for name in tested if weights[name].mostly_prior]:
        found.append(
            f"They tell little about {listed(vague)}, where the posterior is hardly narrower than "
            "the prior."
        )
    if evidence.unstable >= TAIL:
        found.append(
            f"{evidence.unstable:.0%} of the posterior lies past the market's threshold of "
            "instability, where it makes its own booms and crashes."
        )
    return " ".join(found)
