"""A top's step as the parameters of a problem, and the mistakes that codes make in a step."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, NamedTuple

from ktexact.exact.numbers import Exact
from ktexact.inputs.moves import Axis, Kick, Move, Turn, Twist, vector_of
from ktexact.inputs.top import Top, as_kicked
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.declaration import Parameters
from ktexact.oracle.judge.mistakes import Mistake, altering, mapping, negating, solving, varied, zeroing
from ktexact.oracle.judge.problem import shown

FIRSTS = ("twist", "turn")
_FEW_MOVES = 6  # up to so many, mistakes in a single move are tried too


class Slot(NamedTuple):
    """A move without its number, which the step holds under this name. A kick is held whole, with no axis."""

    name: str
    kind: Any
    axis: Axis | None


class Step(Parameters):
    """One step, as a code may have taken it.

    Each move's number is an attribute, so that the judge can round it or fit it: `twist` and `turn`, or
    "twist no. 1", "twist no. 2" and so on where there are several.
    """

    slots: tuple[Slot, ...]

    @classmethod
    def of(cls, top: Top, **more: Any) -> Any:
        """Take a top's moves apart. The keywords become further parameters."""
        kinds = [type(move).__name__.lower() for move in top.moves]
        names = [
            x if kinds.count(x) == 1 else f"{x} no. {kinds[: k + 1].count(x)}" for k, x in enumerate(kinds)
        ]
        return cls(**_parameters_of(zip(names, top.moves, strict=True)), **more)

    def names(self, *kinds: type) -> list[str]:
        """List the attributes of the moves of these kinds."""
        return [slot.name for slot in self.slots if slot.kind in kinds]

    def angles(self) -> list[str]:
        """List the attributes that are exact numbers, for a problem's `_angles`."""
        return self.names(Twist) + self.names(Turn)

    def moves(self) -> dict[str, Move]:
        """Put each move together again, under its name."""
        held = vars(self)
        return {
            name: held[name] if axis is None else kind(axis, held[name]) for name, kind, axis in self.slots
        }

    def nudged(self, shift: Fraction) -> Any:
        """Change each angle by this share of itself, up and down in turn."""
        return varied(
            self, **{x: vars(self)[x] * (1 + (-1) ** k * shift) for k, x in enumerate(self.angles())}
        )

    def top(self, spin: Fraction | None = None) -> Top:
        """Make the top of this step."""
        top = Top(self.moves().values(), spin)
        return as_kicked(top) or top


def counted(steps: int) -> str:
    """Say "1 step" or "3 steps"."""
    return f"{steps} step{'s' * (abs(steps) != 1)}"


def described(top: Top) -> str:
    """Say in words what a step does."""

    def words(move: Move) -> str:
        if isinstance(move, Kick):
            return f"a kick by {move.hamiltonian}"
        axis = move.axis if isinstance(move.axis, str) else f"({', '.join(map(shown, move.axis))})"
        about = "" if is_kicked else f" about {axis}"
        return f"a {type(move).__name__.lower()}{about} by {shown(_number_of(move))}"

    is_kicked = as_kicked(top) is not None
    return " and then ".join(map(words, top.moves)) + ("" if top.spin is None else f", at spin {top.spin}")


def remaking(name: str, family: str, change: Callable[[str, Any], Move]) -> Mistake:
    """The code made other moves: `change` takes each one's name and the move, and gives the one made."""
    return solving(
        name, family, lambda p: _parameters_of((x, change(x, move)) for x, move in p.moves().items())
    )


def reordering(name: str, order: Iterable[int]) -> Mistake:
    """The code made the moves in another order, which lists their places."""
    places = tuple(order)
    return altering(name, "order", lambda slots: tuple(slots[k] for k in places), "slots")


def mirroring(name: str, family: str, signs: tuple[int, int, int]) -> Mistake:
    """The code saw the sphere with its coordinates times these signs. A reflection reverses every sense."""

    def mirrored(_: str, move: Turn | Twist) -> Move:
        axis = [sign * x for sign, x in zip(signs, vector_of(move.axis), strict=True)]
        return type(move)(axis, _number_of(move) * signs[0] * signs[1] * signs[2])

    return remaking(name, family, mirrored)


def step_mistakes(p: Step, spin: Fraction | None) -> list[Mistake]:
    """List what codes get wrong in a step: its order, signs, axes, divisor and units."""
    twists, turns, count = p.names(Twist), p.names(Turn), len(p.slots)
    is_kicked = as_kicked(p.top(spin)) is not None
    order = "the other order of twist and turn" if is_kicked else "the moves in the opposite order"
    mistakes = [reordering(order, reversed(range(count)))] if count > 1 else []
    for names, kind in ((twists, "twist"), (turns, "turn")):
        mistakes += [negating(f"sign of {every(names, kind)}", kind, *names)] if names else []
    mistakes += [_about("a turn about x", "turn", "x")] if is_kicked else single_move_mistakes(p)
    mistakes += [mapping("j for 2j: twice the twist", "divisor", twists, lambda a: 2 * a)] if twists else []
    mistakes += usual.units(*turns) if turns else []
    if spin is not None and twists:
        ratio = 2 * spin / (2 * spin + 1)
        mistakes.append(mapping("2j + 1 for 2j in the twist", "divisor", twists, lambda a: a * ratio))
    return mistakes


def every(names: list[str], kind: str) -> str:
    """Say "the twist" or "every twist"."""
    return f"the {kind}" if len(names) == 1 else f"every {kind}"


def single_move_mistakes(p: Step) -> list[Mistake]:
    """List the mistakes in one move of a few: its place, its sign, its axis, or leaving it out."""
    mistakes, count = [], len(p.slots)
    for k, (name, kind, axis) in enumerate(p.slots if count <= _FEW_MOVES else ()):
        the = name if name[-1].isdigit() else f"the {name}"
        if k and count > 2:
            order = [*range(k - 1), k, k - 1, *range(k + 1, count)]
            mistakes.append(reordering(f"{name} before {p.slots[k - 1].name}", order))
        if kind is Kick or len(p.names(kind)) > 1:
            mistakes.append(_reversing(f"sign of {the}", name, kind.__name__.lower()))
        if isinstance(axis, str):
            mistakes += [_about(f"{the} about {x}, not {axis}", name, x) for x in "xyz" if x != axis]
        if kind is not Kick and count > 1:
            mistakes.append(zeroing(f"{the} left out", f"axis of {name}", name))
    return mistakes


def _about(text: str, name: str, axis: str) -> Mistake:
    def changes(p: Step) -> dict[str, Any]:
        return {"slots": tuple(slot._replace(axis=axis) if slot.name == name else slot for slot in p.slots)}

    return solving(text, f"axis of {name}", changes)


def _reversing(text: str, name: str, family: str) -> Mistake:
    return remaking(text, family, lambda x, move: move.inverse() if x == name else move)


def _number_of(move: Turn | Twist) -> Exact:
    return move.angle if isinstance(move, Turn) else move.strength


def _parameters_of(named: Iterable[tuple[str, Move]]) -> dict[str, Any]:
    moves = dict(named)
    slots = tuple(Slot(name, type(move), getattr(move, "axis", None)) for name, move in moves.items())
    numbers = {x: move if isinstance(move, Kick) else _number_of(move) for x, move in moves.items()}
    return {"slots": slots} | numbers
