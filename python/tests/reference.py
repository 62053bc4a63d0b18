"""Random terms, and a normaliser by substitution that shares no code with mlcc.

A term is a de Bruijn index, a free name, `(body,)` or `(function, argument)`.
"""

from mlcc import APPLY, LAMBDA, Term


def random_tree(rng, size, binders=0, names=""):
    if size <= 0 and (binders or names):
        return rng.choice([*range(binders), *names])
    if size <= 0 or rng.random() < 0.45:
        return (random_tree(rng, size - 1, binders + 1, names),)
    left = rng.randrange(size)
    return tuple(random_tree(rng, part, binders, names) for part in (left, size - 1 - left))


def nodes(tree):
    match tree:
        case (body,):
            return [LAMBDA, *nodes(body)]
        case (function, argument):
            return [APPLY, *nodes(function), *nodes(argument)]
    return [tree]


def to_term(tree):
    return Term.from_nodes(nodes(tree))


def blc(tree):
    match tree:
        case (body,):
            return "00" + blc(body)
        case (function, argument):
            return "01" + blc(function) + blc(argument)
    return "1" * (tree + 1) + "0"


def map_outer(tree, change, depth=0):
    """Replaces each variable that is bound outside the tree."""
    if isinstance(tree, tuple):
        return tuple(map_outer(part, change, depth + (len(tree) == 1)) for part in tree)
    return change(tree, depth) if isinstance(tree, int) and tree >= depth else tree


def step(tree):
    """The tree after its leftmost outermost β-step, or None if it is normal."""
    match tree:
        case ((body,), argument):

            def substitute(index, depth):
                if index > depth:
                    return index - 1
                return map_outer(argument, lambda outer, _: outer + depth)

            return map_outer(body, substitute)
        case tuple():
            for place, part in enumerate(tree):
                if (reduced := step(part)) is not None:
                    return (*tree[:place], reduced, *tree[place + 1 :])
    return None


def normal_form(tree):
    """None if it takes many steps, or grows large."""
    for _ in range(50):
        if (reduced := step(tree)) is None:
            return tree
        if len(nodes(tree := reduced)) > 200:
            break
    return None
