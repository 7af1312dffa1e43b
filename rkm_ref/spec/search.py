"""Finding rows of the ledger by words."""

import re
import unicodedata

from rkm_ref.spec import formulas, ledger


def is_wording(text: str) -> bool:
    """Whether a text is words to search for. One with a digit or a colon is an attempt to name a place."""
    return any(letter.isalpha() for letter in text) and not any(letter.isdigit() or letter == ":" for letter in text)


def matches(text: str) -> list[str]:
    """The labels of the rows whose description has a word that starts with each word of the text, in any case.

    Examples
    --------
    >>> "3.61" in matches("Variance phi")
    True
    """
    words = [re.compile(rf"(?<!\w){re.escape(word)}") for word in _plain(text).split()]
    found = [label for label in ledger.all_rows() if all(word.search(_described(label)) for word in words)]
    if not found:
        raise ValueError(f"no description holds {text!r}; try fewer words, or give a place such as 3.34 or step 35")
    return found


def _described(label: str) -> str:
    """A row's description, and the left sides of its formulas, since it may say no more than "Their estimates"."""
    left = [line["text"].partition(" = ")[0] for part in formulas.of_row(label).values() for line in part["lines"]]
    text = _plain(" ".join([ledger.all_rows()[label]["says"], *left]))
    return re.sub(r"\bvar\b", "variance", re.sub(r"\bpvar\b", "pseudo-variance", text))


def _plain(text: str) -> str:
    """Lower case without accents, and with the spectra spelled out, so that "phi" finds Φ̂."""
    letters = (letter for letter in unicodedata.normalize("NFD", text.lower()) if not unicodedata.combining(letter))
    return "".join(letters).replace("φ", "phi").replace("ψ", "psi")
