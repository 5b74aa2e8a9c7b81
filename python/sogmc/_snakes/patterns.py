"""What the input arcs of SNAKES ask for, as patterns that match one token each."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from snakes import nets

from .._errors import InputError

Binding = dict[str, Hashable]


@dataclass(frozen=True)
class Demand:
    """One token that a transition takes from a place, or only tests for."""

    place: str
    pattern: Any
    # The tokens of one `Test` must be there together, but may be those that the arc takes or another `Test` sees.
    test: int | None


@dataclass(frozen=True)
class Inhibition:
    """The transition cannot fire while the place has tokens for all the patterns that meet the condition."""

    place: str
    patterns: list[Any]
    condition: Any


def inputs(transition: Any) -> tuple[list[Demand], list[Inhibition]]:
    demands: list[Demand] = []
    inhibitions: list[Inhibition] = []
    for place, annotation in transition.input():
        arc = f"the arc from `{place.name}` to `{transition.name}`"
        for number, part in enumerate(parts(annotation)):
            if type(part) is nets.Inhibitor:
                inhibitions.append(Inhibition(place.name, _patterns(part._annotation, arc), part._condition))
            elif type(part) is nets.Test:
                demands += [Demand(place.name, pattern, number) for pattern in _patterns(part._annotation, arc)]
            else:
                demands += [Demand(place.name, pattern, None) for pattern in _patterns(part, arc)]
    return demands, inhibitions


def parts(annotation: Any) -> Iterator[Any]:
    """The components of a `MultiArc`, at any depth; or else the annotation itself."""
    if type(annotation) is nets.MultiArc:
        for component in annotation:
            yield from parts(component)
    else:
        yield annotation


def _patterns(annotation: Any, arc: str) -> list[Any]:
    def check(pattern: Any) -> None:
        if type(pattern) is nets.Tuple:
            for component in pattern:
                check(component)
        elif type(pattern) not in (nets.Value, nets.Variable):
            raise InputError(f"{arc} has `{pattern!r}`, which is not supported there")

    patterns = list(parts(annotation))
    for pattern in patterns:
        check(pattern)
    return patterns


def match(pattern: Any, token: Hashable, binding: Binding) -> Binding | None:
    """The binding with what the token adds to it, if the token fits the pattern."""
    if type(pattern) is nets.Value:
        return binding if pattern.value == token else None
    if type(pattern) is nets.Variable:
        if pattern.name in binding:
            if binding[pattern.name] != token:
                return None
            require_same_types(binding[pattern.name], token, f"the variable `{pattern.name}`")
            return binding
        return binding | {pattern.name: token}
    if not isinstance(token, tuple) or len(token) != len(pattern):
        return None
    for component, value in zip(pattern, token, strict=True):
        extended = match(component, value, binding)
        if extended is None:
            return None
        binding = extended
    return binding


def require_same_types(first: object, second: object, where: str) -> None:
    """SNAKES takes equal tokens such as 1, 1.0 and True for one, while guards and types can tell them apart."""

    def types(token: object) -> object:
        return tuple(map(types, token)) if isinstance(token, tuple) else type(token)

    if types(first) != types(second):
        raise InputError(f"{where} may get both {first!r} and {second!r}, which are equal but differ in type")


def token_of(pattern: Any, binding: Binding) -> Hashable:
    """The token that a pattern stands for once its variables are bound."""
    token: Hashable = pattern.bind(nets.Substitution(binding)).value
    return token


def is_bound(pattern: Any, binding: Iterable[str]) -> bool:
    return set(pattern.vars()).issubset(binding)
