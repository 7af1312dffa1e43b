"""The conformance kit: certified vectors, and a judge for any implementation of the method.

See docs/how-to/validating.md.
"""

from rkm_ref.conformance.cases.case import Case, Cause
from rkm_ref.conformance.cases.setups import Setup
from rkm_ref.conformance.cases.vectors import VectorSet, generate_vectors, load_vectors, save_vectors
from rkm_ref.conformance.judging.judge import Failure, Judgement, Rules, Score
from rkm_ref.conformance.own_data import check, compare
from rkm_ref.conformance.reports.fault import Fault
from rkm_ref.conformance.reports.report import Report, Summary
from rkm_ref.conformance.session import export, validate
from rkm_ref.conformance.templates import write_template
from rkm_ref.conformance.testing import as_pytest

__all__ = [
    "Case",
    "Cause",
    "Failure",
    "Fault",
    "Judgement",
    "Report",
    "Rules",
    "Score",
    "Setup",
    "Summary",
    "VectorSet",
    "as_pytest",
    "check",
    "compare",
    "export",
    "generate_vectors",
    "load_vectors",
    "save_vectors",
    "validate",
    "write_template",
]
