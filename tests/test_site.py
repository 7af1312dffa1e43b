"""How the manual's Markdown is adapted to the site. `.ci/run` builds the site itself."""

import pytest

pytest.importorskip("sphinx")

from docs.tools import DOCS, api, links


@pytest.mark.parametrize(
    ("written", "in_site"),
    [
        ("[a](../index.md#start)", "[a](../index.md#start)"),
        ("[a](../../README.md#credit)", "[a](../generated/readme.myst#credit)"),
        ("[a](../../rkm_ref/model.py)", "[a](../generated/source/rkm_ref/model.py.rst)"),
        ("[a](../../.ci/run)", "[a](../generated/source/ci/run.rst)"),
        ("[a](../../missing.py)", "[a](../../missing.py)"),
        ("[a](https://example.org/a.md)", "[a](https://example.org/a.md)"),
        ('[`Model`](../../rkm_ref/model.py "rkm_ref.Model")', "{py:obj}`Model <rkm_ref.Model>`"),
    ],
)
def test_the_links_of_a_page_in_a_folder(written, in_site):
    assert links.relinked(written, DOCS / "folder" / "page.md") == in_site


def test_the_links_of_the_readme():
    assert links.relinked("[a](docs/index.md)", links.README) == "[a](../index.md)"


def test_conjugates_and_magnitudes_are_no_markup():
    lines = ["|H| on v*, as in ``a * b``", "**options", "", ">>> 2 * 3", "'|'", "", "H*"]
    api.escape_marks(None, "function", "name", None, None, lines)
    assert lines == [r"\|H\| on v\*, as in ``a * b``", "**options", "", ">>> 2 * 3", "'|'", "", r"H\*"]
