"""Prints every closed λ-term of so many bits in binary lambda calculus, one a line."""

import argparse
from functools import cache


@cache
def terms(bits: int, binders: int) -> list[str]:
    """The terms of exactly this size whose free variables are bound by so many binders."""
    if bits < 2:
        return []
    found = ["1" * (bits - 1) + "0"] if bits - 1 <= binders else []
    found += ["00" + body for body in terms(bits - 2, binders + 1)]
    for left in range(2, bits - 3):
        arguments = terms(bits - 2 - left, binders)
        found += ["01" + f + argument for f in terms(left, binders) for argument in arguments]
    return found


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("bits", type=int)
print("".join(term + "\n" for term in terms(parser.parse_args().bits, 0)), end="")
