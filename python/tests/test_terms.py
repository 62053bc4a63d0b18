"""Parsing, building, printing, hashing and pickling."""

import copy
import pickle
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from mlcc import APPLY, LAMBDA, Term, TermError, equal, normalise, normalise_all
from reference import blc, nodes, random_tree, to_term

K = [LAMBDA, LAMBDA, 1]


@pytest.mark.parametrize(
    "text",
    ["K", "x, y: x", "λxy.x", r"\\2", "0000110", "(lambda (x y) x)", "lambda a: lambda b: a"],
)
def test_any_notation_is_read(text):
    assert Term(text).nodes() == K


def test_the_syntax_and_the_prelude_can_be_chosen():
    assert Term(r"\\1", syntax="debruijn0").nodes() == K
    assert Term(r"\\1", syntax="debruijn").nodes() == [LAMBDA, LAMBDA, 0]
    assert Term("K", prelude=False).nodes() == ["K"]
    assert Term("K", syntax="scheme", prelude=True).nodes() == K
    with pytest.raises(ValueError, match="scheme.*not `inet`"):
        Term("K", syntax="inet")


def test_a_bad_text_has_its_place_and_a_doubtful_one_a_warning():
    with pytest.raises(TermError, match=r"(?s)^unclosed parenthesis.*1:4"):
        Term("x: (x")
    with pytest.warns(SyntaxWarning, match="Fact"):
        Term("Fatc 3")


def test_advice_names_keywords_and_not_flags():
    with pytest.warns(SyntaxWarning, match="`prelude=True`.*`prelude=False`"):
        Term(r"\x. Not x")


def test_building_binds_by_name_and_reduces_nothing():
    x, y = Term.variable("x"), Term.variable("y")
    term = Term.abstraction("x", Term.abstraction("z", x(y))(x, y))
    assert term.nodes() == [LAMBDA, APPLY, APPLY, LAMBDA, APPLY, 1, "y", 0, "y"]
    with pytest.raises(TypeError, match="Term"):
        x("y")


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ([], "in the middle"),
        ([LAMBDA, 0, 0], "ended before node 2"),
        ([LAMBDA, 1], "index 1 at node 1"),
        ([LAMBDA, -3], "node 1 is -3"),
        ([LAMBDA, 2**32], "node 1 is 4294967296"),
        ([None], "node 0 is None"),
    ],
)
def test_nodes_that_are_no_term_are_refused(bad, cause):
    with pytest.raises(TermError, match=cause):
        Term.from_nodes(bad)


def test_random_terms_are_measured_printed_and_read_back():
    rng = random.Random(1)
    for tree in (random_tree(rng, 12) for _ in range(100)):
        term = to_term(tree)
        assert (term.nodes(), term.size) == (nodes(tree), len(nodes(tree)))
        assert (term.format("blc"), term.bits) == (blc(tree), len(blc(tree)))
        assert eval(repr(term)) == term
        for notation in ["mlc", "lambda", "debruijn", "debruijn0", "blc"]:
            assert Term(term.format(notation), syntax=notation) == term


def test_what_a_format_cannot_hold_is_refused():
    term = Term("x: x free")
    with pytest.raises(TermError, match="`free`"):
        _ = term.bits
    with pytest.raises(TermError, match="`free`"):
        term.format("blc")
    with pytest.raises(ValueError, match="not `blc8`"):
        term.format("blc8")


def test_terms_are_keys_up_to_the_names_of_bound_variables():
    rng = random.Random(2)
    trees = [random_tree(rng, 4, names="ab") for _ in range(2000)]
    terms = set(map(to_term, trees))
    assert len(terms) == len(set(map(hash, terms))) == len(set(trees))
    assert {Term("x: x"): 1}[Term(r"\y. y")] == 1
    assert Term("I I") != Term("I") != "I"


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_a_pickle_keeps_names_that_a_text_would_not(protocol):
    term = Term("I")(*map(Term.variable, ["K", "1", "a b", ""]))
    assert pickle.loads(pickle.dumps(term, protocol)) == term


DEPTH = 50_000


@pytest.mark.parametrize(
    "deep",
    [
        [LAMBDA] * DEPTH + [DEPTH - 1],
        [LAMBDA] + [APPLY] * DEPTH + [0] * (DEPTH + 1),
        [LAMBDA] + [APPLY, 0] * DEPTH + [0],
    ],
    ids=["binders", "left", "right"],
)
def test_a_deep_term_needs_no_stack(deep):
    def use():
        term = Term.from_nodes(deep)
        for same in [pickle.loads(pickle.dumps(term)), copy.deepcopy(term), Term(str(term))]:
            assert same == term and hash(same) == hash(term)
        assert term.bits == len(term.format("blc"))
        redex = Term("I")(term)
        assert normalise(redex).nodes() == deep
        assert normalise_all([redex]) == [term] and equal(redex, term)

    before = threading.stack_size(256 << 10)
    with ThreadPoolExecutor() as pool:
        used = pool.submit(use)
    threading.stack_size(before)
    used.result()
