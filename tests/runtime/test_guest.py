"""The process, and the disk, are left as they were found."""

import logging
import os
import subprocess
import sys
import warnings

import numpy as np
import pytest
from sklearn.neural_network import MLPRegressor

from sentinfer.diagnostics.model_choice import train_network
from sentinfer.runtime import files
from sentinfer.runtime.libraries import quiet_libraries


def test_settings_come_back_however_fits_overlap():
    logger = logging.getLogger("pymc")
    before = list(warnings.filters), logger.level, logger.disabled
    first, second = quiet_libraries(), quiet_libraries()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert warnings.filters[0][0] == "ignore"
    second.__exit__(None, None, None)
    assert (warnings.filters, logger.level, logger.disabled) == before


def test_ctrl_c_in_training_is_not_swallowed():
    class Interrupted(MLPRegressor):
        def _backprop(self, *arguments):
            if self.n_iter_ == 2:
                raise KeyboardInterrupt
            return super()._backprop(*arguments)

    with pytest.raises(KeyboardInterrupt):
        train_network(Interrupted(max_iter=5), np.eye(4), np.arange(4.0))


@pytest.mark.skipif(os.name != "posix", reason="elsewhere they are cleared after a day")
def test_only_a_dead_runs_partial_files_are_cleared(tmp_path):
    script = "from sentinfer.runtime.files import stage_name; print(stage_name())"
    dead = subprocess.check_output([sys.executable, "-c", script], text=True).strip()
    kept = {files.stage_name(), ".partial-notes"}
    for name in (dead, f".partial-{'0' * 32}", *kept):
        (tmp_path / name).mkdir()
    files.clear_partials(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == kept


def test_a_damaged_cache_is_compiled_again(tmp_path):
    script = (
        "import numpy, simulator as s; print(s.AR1(0, 1, 5).draw(3, numpy.random.default_rng(1)))"
    )

    def output():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", script], env=environment)

    first, cached = output(), list(tmp_path.rglob("*.nb?"))
    for path in cached:
        path.write_bytes(b"")
    assert (len(cached), output()) == (2, first)
    assert all(path.stat().st_size for path in cached)
