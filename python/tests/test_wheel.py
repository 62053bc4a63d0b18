"""The installed wheel, with the manual's page and the example that scripts/check-wheel copies."""

import doctest
import re
import subprocess
import sys
from pathlib import Path

import pytest
from mlcc import LimitError, Term, normalise


def test_a_long_call_loads_no_llvm():
    # With the feature `hand-over`, this call would compile.
    with pytest.raises(LimitError):
        normalise(Term("Y I"), time=1)
    libraries = Path("/proc/self/maps").read_text()
    assert "mlcc.abi3.so" in libraries and "LLVM" not in libraries


def test_the_manual_prints_what_it_shows():
    blocks = re.findall(r"```pycon\n(.*?)```", Path("python.md").read_text("utf-8"), re.DOTALL)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, "python.md", None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert failed == 0 < attempted


def test_the_chemistry_loses_species_and_keeps_normal_forms():
    command = [sys.executable, "chemistry.py", "--generations=50"]
    output = subprocess.check_output(command, encoding="utf-8")
    first, last = map(int, re.findall(r"(\d+) species", output))
    assert first == 1000 > last
    commonest = [Term(text) for text in re.findall(r"× (.*) \(\d+ bits", output)]
    assert commonest and commonest == [normalise(term) for term in commonest]
