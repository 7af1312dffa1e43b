"""Each case as a pytest test."""

import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

from rkm_ref.common.extras import require
from rkm_ref.conformance.reports.report import Report
from rkm_ref.conformance.session import case_names, validate

WHOLE_RUN = "whole-run"


def as_pytest(implementation: object = None, **options: Any) -> Callable[[str], None]:
    """A test function with one test per case. Assign it to a name that begins with `test_`.

    The arguments are those of `validate`, which runs once, when the first test does. An unsupported case is skipped.
    The last test, "whole-run", fails after a crash, if no case was run at all, or if a fuzzed case failed. It also
    gives the report's warnings.

    Parameters
    ----------
    implementation, **options
        As for `validate`.

    Returns
    -------
    callable
        The parametrised test.

    Examples
    --------
    In `test_rkm.py`::

        import my_rkm
        from rkm_ref.conformance import as_pytest

        test_rkm = as_pytest(my_rkm, strict=True)
    """
    pytest = require("pytest", "test", "as_pytest")
    names = case_names(implementation, **options)

    @cache
    def report() -> Report:
        return validate(implementation, **options)

    @pytest.mark.parametrize("case", [*names, WHOLE_RUN])
    def test(case: str) -> None:
        judgements = {j.case.name: j for j in report().judgements}
        if case == WHOLE_RUN:
            for warning in report().warnings:
                warnings.warn(warning, stacklevel=1)
            if report().problems or any(j.failures for name, j in judgements.items() if name not in names):
                pytest.fail(str(report()), pytrace=False)
        elif judgements[case].failures:
            pytest.fail(report().explain(judgements[case]), pytrace=False)
        elif not judgements[case].scores:
            pytest.skip(judgements[case].message or "unsupported")

    return test
