"""Against author_windows.json: what the seven programs in chapter 11 of H. Repp's monograph return in Octave 7.3."""

import json
from pathlib import Path

import numpy as np
import pytest

from rkm_ref.fast import windows as fast
from rkm_ref.reference import windows as reference

ENTRIES = json.loads(Path(__file__).with_name("author_windows.json").read_text(encoding="utf-8"))


def as_complex(pairs):
    return np.reshape(pairs, (-1, 2)) @ [1, 1j]


def name(entry):
    return f"N{entry['N']}-M{entry.get('M', 'inf')}-A{entry['A1']}-{len(entry['zeros'])}zeros"


def check(w, entry, times, values, frequencies):
    for found, expected in (
        (w.coefficients, as_complex(entry["coefficients"])),
        (w(times), values),
        (w.autocorrelation(times), entry["autocorrelation"]),
    ):
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-13 * np.abs(expected).max())
    np.testing.assert_allclose(w.spectrum(frequencies), as_complex(entry["spectrum"]), rtol=1e-10, atol=0)


@pytest.mark.equation("10.9", "10.19", "10.20", "I-6.16")
@pytest.mark.parametrize("entry", ENTRIES["discrete"], ids=name)
@pytest.mark.parametrize(("module", "options"), [(fast, {}), (reference, {"digits": None})], ids=["fast", "reference"])
def test_discrete(entry, module, options):
    w = module.design_window(entry["N"], entry["M"], entry["A1"], as_complex(entry["zeros"]), **options)
    check(w, entry, entry["k"], entry["samples"], entry["Omega"])
    np.testing.assert_allclose(w.samples[entry["k"]], entry["samples"], rtol=0, atol=1e-13 * max(entry["samples"]))


@pytest.mark.equation("10.25", "10.39", "10.53", "10.54", "10.55")
@pytest.mark.parametrize(
    ("entry", "module", "options"),
    [pytest.param(entry, fast, {}, id=f"fast-{name(entry)}") for entry in ENTRIES["continuous"]]
    # The reference takes too long for N = 128; `python -m validation.windows accuracy` has that case.
    + [
        pytest.param(entry, reference, {"digits": None}, id=f"reference-{name(entry)}")
        for entry in ENTRIES["continuous"]
        if entry["N"] < 128
    ],
)
def test_continuous(entry, module, options):
    w = module.continuous_window(entry["N"], entry["A1"], as_complex(entry["zeros"]), **options)
    check(w, entry, entry["t"], entry["values"], entry["omega"])
