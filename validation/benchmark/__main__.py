"""python -m validation.benchmark [SECTION ...]"""

import argparse
import os
import platform
import time

from threadpoolctl import threadpool_limits

from validation.benchmark.sections import SECTIONS

sections = {section.__name__: section for section in SECTIONS}
parser = argparse.ArgumentParser(prog="python -m validation.benchmark")
parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(sections)}; all by default")
names = parser.parse_args().sections or list(sections)
if unknown := set(names) - set(sections):
    parser.error(f"unknown section {unknown.pop()}; choose from {', '.join(sections)}")

print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
start = time.perf_counter()
with threadpool_limits(1):  # the floor and the peers get one core
    for name in names:
        print(f"{name}: {sections[name].__doc__}", flush=True)
        sections[name]()
print(f"{time.perf_counter() - start:.0f} s in all")
