"""Every proof and every erratum's check, as a test."""

import pytest

from derivations.prover.harness import discover

CHECKS, BROKEN = discover()


def test_every_topic_can_be_imported():
    assert not BROKEN


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.name)
def test_holds_and_rejects_its_wrong_forms(check):
    check.run()
