"""Networks that were trained once, and give the likelihood of any series' summaries.

`u` is the parameters standardised by the priors that were trained on, as `z` is by a fit's own.
"""
