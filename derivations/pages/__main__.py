"""Prove the steps of the pages of derivations, and typeset them. Arguments choose pages by a part of their name."""

import sys

from derivations.pages.page import PAGES, prove, sections, typeset

for path in PAGES:
    if any(name in path.stem for name in sys.argv[1:] or [""]):
        page = path.read_text(encoding="utf-8")
        for section in sections(page):
            prove(section)
            print(f"{path.stem}: {section.setting}: {len(section.lines)} lines proved or defined")
        path.write_text(typeset(page), encoding="utf-8")
