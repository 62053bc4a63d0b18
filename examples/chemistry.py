"""A λ-chemistry, after Fontana and Buss's AlChemy.

A soup starts as random closed terms. In a collision one is applied to another, and the normal form
replaces a third. Most species die out, and those that are left make one another.
"""

import argparse
import random
from collections import Counter

from mlcc import APPLY, LAMBDA, Term, normalise_all

POPULATION = 1000
# A collision that takes more interactions, or gives more nodes, has no product.
INTERACTIONS, SIZE = 1000, 100


def random_nodes(rng: random.Random, size: int, binders: int) -> list[int]:
    """A term with about so many abstractions and applications, under so many binders."""
    if binders > 0 and size <= 0:
        return [rng.randrange(binders)]
    if binders == 0 or rng.random() < 0.4:
        return [LAMBDA, *random_nodes(rng, size - 1, binders + 1)]
    left = rng.randrange(size)
    return [APPLY, *random_nodes(rng, left, binders), *random_nodes(rng, size - 1 - left, binders)]


def random_soup(rng: random.Random) -> list[Term]:
    """Random normal forms, no two alike."""
    species: dict[Term, None] = {}
    while len(species) < POPULATION:
        terms = [Term.from_nodes(random_nodes(rng, 8, 0)) for _ in range(POPULATION)]
        forms = normalise_all(terms, interactions=INTERACTIONS, size=SIZE)
        species.update((form, None) for form in forms if form is not None)
    return list(species)[:POPULATION]


def react(soup: list[Term], rng: random.Random) -> None:
    """One generation: as many collisions as there are terms, on every core."""
    pairs = [rng.choices(soup, k=2) for _ in soup]
    products = normalise_all((f(x) for f, x in pairs), interactions=INTERACTIONS, size=SIZE)
    for pair, product in zip(pairs, products, strict=True):
        # Copying is forbidden, or the identity would soon be all that is left.
        if product is not None and product not in pair:
            soup[rng.randrange(len(soup))] = product


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--generations", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rng = random.Random(options.seed)
    soup = random_soup(rng)
    for generation in range(options.generations + 1):
        if generation > 0:
            react(soup, rng)
        if generation % 50 == 0:
            print(f"generation {generation}: {len(set(soup))} species")
    for term, count in Counter(soup).most_common(5):
        print(f"{count:4} × {term} ({term.bits} bits)")


if __name__ == "__main__":
    main()
