"""Normal forms, equality, limits, threads and signals."""

import math
import multiprocessing
import pickle
import random
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest
from mlcc import Error, LimitError, Term, equal, normalise, normalise_all
from reference import normal_form, random_tree, to_term

OMEGA = Term("(x: x x) (x: x x)")


@pytest.fixture(scope="module")
def cases():
    """Random terms that are not normal, each with the reference's normal form."""
    rng = random.Random(3)
    trees = [random_tree(rng, rng.randrange(4, 20), names="ab") for _ in range(3000)]
    pairs = [(tree, normal_form(tree)) for tree in trees]
    found = [(to_term(tree), to_term(form)) for tree, form in pairs if form not in (None, tree)]
    assert len(found) > 1500
    return found


def test_normal_forms_and_equality_agree_with_the_reference(cases):
    for (term, form), (other, other_form) in pairwise(cases):
        assert normalise(term) == form
        assert equal(term, form)
        assert equal(term, other) == (form == other_form)


@pytest.mark.parametrize("threads", [None, 1, 7, 10**9])
def test_a_batch_keeps_its_order_and_marks_what_fails(cases, threads):
    mixed = cases + [(OMEGA, None)] * 20
    random.Random(4).shuffle(mixed)
    results = normalise_all((term for term, _ in mixed), threads=threads, interactions=5000)
    assert results == [form for _, form in mixed]
    assert normalise_all([], threads=threads) == []


def test_threads_and_processes_share_the_module(cases):
    terms, forms = map(list, zip(*cases[:200], (Term("^ 2 16 Not T"), Term("T")), strict=True))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(normalise, terms)) == forms
    assert normalise_all(terms) == forms
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map(normalise_all, [terms, terms[:5]]) == [forms, forms[:5]]


def test_eta_head_forms_and_sharing_under_binders():
    assert equal(Term("x: f x"), Term("f"), eta=True)
    assert not equal(Term("x: f x"), Term("f"))
    assert not equal(Term("a")(OMEGA), Term("b")(OMEGA))
    assert str(normalise(Term("Y f"), depth=2)) == "f (f …)"
    assert normalise(Term("FactY 20 Not T"), time=60) == Term("T")


@pytest.mark.parametrize(
    ("text", "limit", "value"),
    [
        ("Y I", "interactions", 100),
        ("Y f", "interactions", 100_000),
        ("Y f", "size", 10),
        ("Y f", "size", 100_000),
        ("Y f", "memory", 1 << 20),
        ("Y I", "time", 0.05),
    ],
)
def test_each_limit_raises_and_spares_the_next_call(text, limit, value):
    term, small, limits = Term(text), Term("I a"), {limit: value}
    with pytest.raises(LimitError) as caught:
        normalise(term, **limits)
    assert isinstance(caught.value, Error)
    assert pickle.loads(pickle.dumps(caught.value)).limit == limit
    assert normalise(small, **limits) == Term("a")
    assert normalise_all([term, small], **limits) == [None, Term("a")]


def test_a_limit_is_exact_however_long_the_call():
    for n in [10, 30_000]:
        numeral = Term(f"I {n}")
        assert normalise(numeral, size=2 * n + 3, time=math.inf).size == 2 * n + 3
        with pytest.raises(LimitError):
            normalise(numeral, size=2 * n + 2)
    with pytest.raises(LimitError, match="1000"):
        equal(OMEGA, Term("I"), interactions=1000)


@pytest.mark.parametrize(
    ("call", "keyword", "value"),
    [
        (normalise, "interactions", -1),
        (normalise, "time", math.nan),
        (normalise, "depth", 0),
        (normalise_all, "threads", 0),
    ],
)
def test_a_bad_keyword_is_named(call, keyword, value):
    with pytest.raises(ValueError, match=f"^{keyword} must be at least"):
        call(Term("I"), **{keyword: value})


def test_a_batch_takes_only_terms():
    with pytest.raises(TypeError, match="Term"):
        normalise_all([Term("I"), "I"])


@pytest.mark.parametrize(
    "call",
    [
        "normalise(omega)",
        "equal(omega, Term('I'))",
        "normalise_all([omega] * 8)",
        "normalise_all([omega] * 10**6, time=0.005)",
    ],
)
def test_other_threads_run_during_an_endless_call_and_ctrl_c_ends_it(call):
    script = f"""
import os, signal, threading
from mlcc import *
signal.signal(signal.SIGINT, signal.default_int_handler)
omega = Term("{OMEGA}")
try:
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    {call}
except KeyboardInterrupt:
    print(normalise(Term("K a b")))
"""
    assert subprocess.check_output([sys.executable, "-c", script], timeout=120) == b"a\n"


def test_a_signal_handler_may_call_the_module_and_raise():
    def handler(*_):
        raise TimeoutError(str(normalise(Term("K a b"))))

    before = signal.signal(signal.SIGALRM, handler)
    with pytest.raises(TimeoutError, match="^a$"):
        signal.setitimer(signal.ITIMER_REAL, 0.1)
        normalise(OMEGA, time=60)
    signal.signal(signal.SIGALRM, before)
