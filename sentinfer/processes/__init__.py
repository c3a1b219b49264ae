"""The equations of the hidden processes, which models draw from and filters invert."""
