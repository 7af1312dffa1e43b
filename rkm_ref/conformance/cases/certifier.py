"""A worker process: it reads pickled requests from its standard input, and answers each with its certificate."""

import gc
import pickle
import sys

from rkm_ref.conformance.cases.certificates import certificate

if __name__ == "__main__":
    gc.set_threshold(100_000)  # millions of balls are made, and none is part of a cycle
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        pickle.dump(certificate(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
        sys.stdout.buffer.flush()
