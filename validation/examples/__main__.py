"""Print the tables of docs/evidence/examples.md, and draw its pictures."""

import argparse
from pathlib import Path

from scipy.optimize import brentq

from rkm_ref.common.extras import require
from validation.examples import ripple, stereo


def main() -> None:
    parser = argparse.ArgumentParser(description="The examples of chapter 9 beside the printed figures.")
    parser.add_argument("example", nargs="?", choices=("9.1", "9.2"), help="both by default")
    parser.add_argument("--ripple", type=float, default=stereo.Decoder.ripple, help="of the low-passes of §9.2, in dB")
    parser.add_argument("--pictures", type=Path, help="a folder for the pictures")
    arguments = parser.parse_args()
    if arguments.pictures and not arguments.pictures.is_dir():
        parser.error(f"{arguments.pictures} is not a folder")
    figures = arguments.pictures and require("matplotlib.figure", "plot", "Drawing the examples")
    decoder = stereo.Decoder(arguments.ripple)

    for section, module, run in (("9.1", ripple, ripple.simulate), ("9.2", stereo, lambda: stereo.measure(decoder))):
        if arguments.example in (None, section):
            outcome = run()
            heading, *rows = module.table(outcome)
            print(f"\n§{section}\n")
            for row in (heading, ["---"] * len(heading), *rows):
                print(f"| {' | '.join(row)} |")
            if figures:
                figure = figures.Figure(figsize=(8, 6), layout="constrained")
                module.draw(outcome, figure)
                figure.savefig(arguments.pictures / f"example-{module.__name__.rpartition('.')[2]}.png", dpi=100)

    if arguments.example != "9.1":
        fitted = brentq(lambda dB: stereo.Decoder(dB).expected_offset() - stereo.PRINTED_OFFSET, 1e-6, 1)
        print(f"\nU_f(0) from the moments: {decoder.expected_offset():.5f} dB.")
        print(f"With (9.1) unscaled, as printed: {stereo.Decoder(arguments.ripple, scale=1).expected_offset():.2f} dB.")
        print(f"The ripple that would give the printed value: {fitted:.3f} dB.")


if __name__ == "__main__":
    main()
