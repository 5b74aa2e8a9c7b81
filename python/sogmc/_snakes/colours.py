"""Finds the tokens that each place may ever hold, and the bindings that each transition may ever fire with.

The search ignores how many tokens there are, so it may find more than can be reached, and never less. Guards, output
expressions and the types of places are evaluated by SNAKES.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from snakes import nets

from .._errors import InputError, LimitError
from .patterns import Binding, inputs, is_bound, match, parts, require_same_types, token_of

# Past any of these the tokens probably have no end, as those of a counter with no guard.
_MOST_COLOURS = 100_000
_MOST_BINDINGS = 1_000_000
_MOST_ATTEMPTS = 5_000_000
_LONGEST_TOKEN = 1_000


@dataclass(frozen=True)
class Instance:
    """A transition under one binding, with the tokens that it puts into each place."""

    binding: Binding
    outputs: list[tuple[str, Counter[Hashable]]]


class Colours:
    def __init__(self, net: Any) -> None:
        # Each colour leads to the token that was first seen of all that are equal to it.
        self.of_place: dict[str, dict[Hashable, Hashable]] = {place.name: {} for place in net.place()}
        self.instances: dict[str, list[Instance]] = {transition.name: [] for transition in net.transition()}
        self._tried: set[tuple[str, frozenset[tuple[str, Hashable]]]] = set()
        self._found: dict[tuple[str, Hashable], Hashable] = {}
        self._pending: deque[tuple[str, Hashable]] = deque()
        self._attempts = 0

        is_plain = _has_only_dots(net)
        for place in net.place():
            # A place/transition net keeps the parts that no token reaches, since they are faults to be found.
            for token in [nets.dot] if is_plain else place.tokens.items():
                self._add(place.name, token)
        takers = defaultdict(list)
        for transition in net.transition():
            wanted = [(demand.place, demand.pattern) for demand in inputs(transition)[0]]
            if not wanted:
                self._try(transition, {})
            for position, (place, pattern) in enumerate(wanted):
                takers[place].append((transition, pattern, wanted[:position] + wanted[position + 1 :]))
        # Each binding turns up when the last of its tokens is taken from the queue.
        while self._pending:
            place, token = self._pending.popleft()
            self.of_place[place][token] = token
            for transition, pattern, others in takers[place]:
                first = match(pattern, token, {})
                for binding in () if first is None else self.bindings(others, first):
                    self._try(transition, binding)

    def bindings(self, wanted: Sequence[tuple[str, Any]], start: Binding) -> Iterator[Binding]:
        """The ways to extend a binding so that each pattern is a known colour of its place."""
        stack = [(0, start)]
        while stack:
            position, binding = stack.pop()
            if position == len(wanted):
                yield binding
                continue
            place, pattern = wanted[position]
            colours = self.of_place[place]
            if is_bound(pattern, binding):
                token = token_of(pattern, binding)
                extended = [match(pattern, colours[token], binding) if token in colours else None]
            else:
                extended = [match(pattern, token, binding) for token in reversed(colours)]
                self._attempts += len(extended)
            if self._attempts > _MOST_ATTEMPTS:
                raise LimitError(f"the unfolding has tried over {_MOST_ATTEMPTS:,} tokens, the last in `{place}`")
            stack += [(position + 1, longer) for longer in extended if longer is not None]

    def _try(self, transition: Any, binding: Binding) -> None:
        key = (transition.name, frozenset(binding.items()))
        if key in self._tried:
            return
        if len(self._tried) >= _MOST_BINDINGS:
            raise LimitError(f"the net may have over {_MOST_BINDINGS:,} bindings, as of `{transition.name}`")
        self._tried.add(key)
        mode = nets.Substitution(binding)
        try:
            # This is the test that `modes` applies: the guard, and the types of the output places.
            if not transition._check(mode, False, False):
                return
            outputs = [(place.name, Counter(iter(arc.flow(mode)))) for place, arc in transition.output()]
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"transition `{transition.name}` fails under the binding {binding}: {cause}") from error
        self.instances[transition.name].append(Instance(binding, outputs))
        for place, tokens in outputs:
            for token in tokens:
                self._add(place, token)

    def _add(self, place: str, token: Hashable) -> None:
        if (place, token) in self._found:
            require_same_types(self._found[place, token], token, f"the place `{place}`")
            return
        advice = "a guard or the type of a place can bound them"
        if len(self._found) >= _MOST_COLOURS:
            raise LimitError(f"the net may have over {_MOST_COLOURS:,} different tokens, as in `{place}`; {advice}")
        if len(str(token)) > _LONGEST_TOKEN:
            raise LimitError(f"the tokens of `{place}` may grow past {_LONGEST_TOKEN:,} characters; {advice}")
        self._found[place, token] = token
        self._pending.append((place, token))


def _has_only_dots(net: Any) -> bool:
    """Whether it shows from the marking and the output arcs that every token is `dot`."""

    def gives_dots(part: Any) -> bool:
        is_dot = part.value == nets.dot if type(part) is nets.Value else str(part) == "dot"
        return is_dot or type(part) in (nets.Variable, nets.Test)

    annotations = (annotation for transition in net.transition() for _, annotation in transition.output())
    return all(token == nets.dot for place in net.place() for token in place.tokens.items()) and all(
        gives_dots(part) for annotation in annotations for part in parts(annotation)
    )
