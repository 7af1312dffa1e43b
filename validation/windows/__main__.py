"""python -m validation.windows [SECTION ...] [--pictures FOLDER]"""

import argparse
from pathlib import Path

from validation.windows import chapter, comparison, precision
from validation.windows.drawing import save

SECTIONS = {
    section.__name__: section
    for section in (
        comparison.why,
        chapter.slope,
        chapter.lengths,
        chapter.convergence,
        chapter.half_band,
        chapter.eye,
        precision.accuracy,
        precision.speed,
    )
}

parser = argparse.ArgumentParser(prog="python -m validation.windows")
parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)}; all by default")
parser.add_argument("--pictures", type=Path, metavar="FOLDER", help="write the pictures here, such as docs/img")
arguments = parser.parse_args()
if unknown := set(arguments.sections) - set(SECTIONS):
    parser.error(f"unknown section {unknown.pop()}; choose from {', '.join(SECTIONS)}")
if arguments.pictures and not arguments.pictures.is_dir():
    parser.error(f"there is no folder {arguments.pictures}")

for name in arguments.sections or SECTIONS:
    print(f"{name}: {SECTIONS[name].__doc__}", flush=True)
    figure = SECTIONS[name]()
    if figure and arguments.pictures:
        save(figure, arguments.pictures)
