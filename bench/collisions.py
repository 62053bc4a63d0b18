"""Python's side of python.rs. The file has three lines for each collision: two terms and a result.

For each number on standard input, it prints the seconds of one pass over the collisions: as a batch
on so many threads, or for 0 one at a time. Freeing the results is a part of that.
"""

import sys
import time
from pathlib import Path

from mlcc import Term, normalise, normalise_all


def main() -> None:
    lines = Path(sys.argv[1]).read_text().split()
    parsed = [Term(line, syntax="blc", prelude=False) for line in lines]
    pairs = list(zip(parsed[0::3], parsed[1::3], strict=True))
    terms = [function(argument) for function, argument in pairs]
    assert [normalise(term) for term in terms] == normalise_all(terms) == parsed[2::3]
    for threads in map(int, sys.stdin):
        began = time.perf_counter()
        if threads == 0:
            for function, argument in pairs:
                normalise(function(argument))
        else:
            normalise_all(terms, threads=threads)
        print(time.perf_counter() - began, flush=True)


main()
