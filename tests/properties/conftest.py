from collections import Counter

import pytest

from rkm_ref.fast import batches


@pytest.fixture
def routes(monkeypatch):
    """Counts the long batches by the kernel whose sums were used, or as "QR again" if those had cancelled."""
    counts, chosen = Counter(), []
    choose_kernel, by_residuals = batches.choose_kernel, batches._by_residuals

    def choosing(*arguments):
        chosen.append(choose_kernel(*arguments))
        return chosen[-1]

    def counting(*arguments):
        summary = by_residuals(*arguments)
        counts["QR again" if summary is None else chosen[-1].__name__] += 1
        return summary

    monkeypatch.setattr(batches, "choose_kernel", choosing)
    monkeypatch.setattr(batches, "_by_residuals", counting)
    return counts
