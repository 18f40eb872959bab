"""A goal belongs to a lemma, turns the code into problems for a checker, and has faults that break it."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

from proofs.machine.source import Code, Fault


class CheckerError(RuntimeError):
    """No verdict: the checker is missing or gave up, or the problem is ill-formed or vacuous."""


class Problem(Protocol):
    def script(self) -> str: ...

    def holds(self) -> bool: ...


Problems = Callable[[Code], Iterable[Problem]]


class Goal(NamedTuple):
    lemma: str  # as page.md#anchor
    problems: Problems
    faults: tuple[Fault, ...]

    @property
    def name(self) -> str:
        return self.problems.__name__

    def failure(self, fault: Fault | None = None) -> Problem | None:
        """The first problem that does not hold."""
        problem = None
        for problem in self.problems(Code(fault)):
            if not problem.holds():
                return problem
        if problem is None:
            raise CheckerError(f"{self.name} poses no problem")
        return None


def goal(lemma: str, fault: Fault, *more: Fault) -> Callable[[Problems], Goal]:
    return lambda problems: Goal(lemma, problems, (fault, *more))


def complaints(goal: Goal) -> list[str]:
    """Nothing, if the goal holds for the code as it is and fails for each of its faults."""
    if problem := goal.failure():
        return [f"{goal.name} does not hold. The checker was given:\n{problem.script()}"]
    return [f"{goal.name} still holds with {fault}" for fault in goal.faults if not goal.failure(fault)]
