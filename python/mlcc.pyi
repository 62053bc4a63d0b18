from collections.abc import Iterable
from typing import Final, Literal, TypeAlias, final

__all__ = [
    "APPLY",
    "LAMBDA",
    "Error",
    "LimitError",
    "Term",
    "TermError",
    "equal",
    "normalise",
    "normalise_all",
]

_Format: TypeAlias = Literal["mlc", "lambda", "debruijn", "debruijn0", "blc"]
_Syntax: TypeAlias = _Format | Literal["compact", "latex", "scheme"]

LAMBDA: Final[int]
APPLY: Final[int]

class Error(Exception): ...
class TermError(Error): ...

class LimitError(Error):
    limit: Literal["interactions", "size", "memory", "time"]

@final
class Term:
    def __new__(
        cls, text: str, *, syntax: _Syntax | None = None, prelude: bool | None = None
    ) -> Term: ...
    @staticmethod
    def variable(name: str) -> Term: ...
    @staticmethod
    def abstraction(name: str, body: Term) -> Term: ...
    def __call__(self, *arguments: Term) -> Term: ...
    @classmethod
    def from_nodes(cls, nodes: Iterable[int | str]) -> Term: ...
    def nodes(self) -> list[int | str]: ...
    @property
    def size(self) -> int: ...
    @property
    def bits(self) -> int: ...
    def format(self, notation: _Format) -> str: ...
    def __eq__(self, other: object, /) -> bool: ...
    def __hash__(self) -> int: ...

def normalise(
    term: Term,
    *,
    depth: int | None = None,
    interactions: int | None = None,
    size: int | None = None,
    memory: int | None = None,
    time: float | None = None,
) -> Term: ...
def normalise_all(
    terms: Iterable[Term],
    *,
    threads: int | None = None,
    interactions: int | None = None,
    size: int | None = None,
    memory: int | None = None,
    time: float | None = None,
) -> list[Term | None]: ...
def equal(
    one: Term,
    other: Term,
    *,
    eta: bool = False,
    interactions: int | None = None,
    memory: int | None = None,
    time: float | None = None,
) -> bool: ...
