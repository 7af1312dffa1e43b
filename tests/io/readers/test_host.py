"""The readers leave their process alone, on any thread, and leave no file behind however it ends."""

import gzip
import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.io import savemat

from rkm_ref.io import read_signal

Y = np.arange(2000.0) % 7


def test_a_pool_of_threads_loses_no_warning_and_changes_no_filter(tmp_path, monkeypatch):
    savemat(tmp_path / "x.mat", {"y": Y, "scale": 2})
    np.savetxt(tmp_path / "x.csv", Y, header="scale = 2")
    paths = [tmp_path / "x.mat", tmp_path / "x.csv"] * 8
    with warnings.catch_warnings(record=True, action="always") as caught:
        filters, entered = list(warnings.filters), []
        monkeypatch.setattr(warnings, "catch_warnings", lambda **options: entered.append(options))
        with ThreadPoolExecutor(4) as pool:
            signals = list(pool.map(read_signal, paths))
        monkeypatch.undo()
        assert warnings.filters == filters and not entered
    assert len(caught) == len(paths)
    np.testing.assert_array_equal(signals, [Y] * len(paths))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere an unpacked copy has a name")
def test_a_terminated_process_leaves_no_copy(tmp_path):
    (tmp_path / "x.csv.gz").write_bytes(gzip.compress(b"0.5\n1.5\n"))
    np.savez(tmp_path / "x.npz", Y)
    (scratch := tmp_path / "scratch").mkdir()
    program = """import signal
from rkm_ref.io.readers.formats import open_signals
with open_signals(["x.csv.gz", "x.npz"]):
    signal.raise_signal(signal.SIGTERM)"""
    environment = os.environ | {"TMPDIR": str(scratch), "PYTHONPATH": os.pathsep.join(sys.path)}
    assert subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=environment).returncode == -15
    assert not list(scratch.iterdir())
