"""Measure the false-alarm and detection rates of the findings. See docs/evidence/recordings.md.

    python -m validation.recordings [--healthy 150] [--mishaps 30] [--seed 0] [--only NAME ...] [--kind KIND] [-v]

Fails if over 1 % of the healthy recordings draw a message, or if under 90 % of the mishaps are named, or mended.
"""

import argparse
import sys
import zlib

import numpy as np

from validation.recordings.mishaps import MISHAPS
from validation.recordings.scenes import HEALTHY
from validation.recordings.trials import alarms, outcome


def scenes(make, count, arguments):
    fixed = {"kind": arguments.kind} if arguments.kind else {}
    for trial in range(count):
        yield make(np.random.default_rng([arguments.seed, zlib.crc32(make.__name__.encode()), trial]), **fixed)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--healthy", type=int, default=150, help="trials of each healthy kind")
    parser.add_argument("--mishaps", type=int, default=30, help="trials of each mishap")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", metavar="NAME")
    parser.add_argument("--kind", help="the excitation of all scenes, such as chirp")
    parser.add_argument("-v", "--verbose", action="store_true", help="show each trial that goes wrong")
    arguments = parser.parse_args()

    def chosen(kinds, count):
        return [make for make in kinds if count and (not arguments.only or make.__name__ in arguments.only)]

    def show(trial, scene, said):
        if arguments.verbose:
            print(f"  {trial}: {scene}", *said, sep="\n      ", flush=True)

    cried, named, mended = [], [], []
    for make in chosen(HEALTHY, arguments.healthy):
        for trial, scene in enumerate(scenes(make, arguments.healthy, arguments)):
            cried.append(bool(said := alarms(scene)))
            if said:
                show(trial, scene, said)
        print(f"{make.__name__}: {sum(cried[-arguments.healthy :])} false alarms in {arguments.healthy}", flush=True)
    for make in chosen(MISHAPS, arguments.mishaps):
        outcomes = []
        for trial, scene in enumerate(scenes(make, arguments.mishaps, arguments)):
            outcomes.append(last := outcome(scene))
            if not last.named or last.mended is False:
                show(trial, scene, last.said)
        mendable = [each.mended for each in outcomes if each.mended is not None]
        named += [each.named for each in outcomes]
        mended += mendable
        mending = f", {sum(mendable)} mended" if mendable else ""
        print(f"{make.__name__}: {sum(named[-len(outcomes) :])} named{mending} of {len(outcomes)}", flush=True)
    print(f"in all: {sum(cried)} false alarms in {len(cried)}; ", end="")
    print(f"{sum(named)} named of {len(named)}; {sum(mended)} mended of {len(mended)}")
    return int(sum(cried) > 0.01 * len(cried) or sum(named) < 0.9 * len(named) or sum(mended) < 0.9 * len(mended))


if __name__ == "__main__":
    sys.exit(main())
