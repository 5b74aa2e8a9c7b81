"""Takes a net from SNAKES. A place gets an instance for each of its colours, and a transition for each binding."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from snakes import nets

from .._blueprint import Arc, ArcKind, Blueprint, Family, Place, Transition
from .._errors import InputError
from .._options import whole_number
from .colours import Colours
from .patterns import Demand, Inhibition, inputs, token_of

# A plug-in that replaces one of these methods has its own rule for firing.
_FIRING_RULE = {nets.Transition: ["_check", "enabled", "fire", "modes"], nets.Place: ["add", "check", "remove"]}

# A colour of a place.
Colour = tuple[str, Hashable]


def blueprint(net: Any) -> Blueprint:
    if not isinstance(net, nets.PetriNet):
        raise TypeError(f"expected a PetriNet of SNAKES, not {type(net).__name__}")
    for node in net.node():
        for base, methods in _FIRING_RULE.items():
            if isinstance(node, base) and any(getattr(type(node), name) is not getattr(base, name) for name in methods):
                raise InputError(f"a plug-in has changed the rule for firing at `{node.name}`, which is not supported")
    colours, result = Colours(net), Blueprint(name=str(net.name))

    ids: dict[Colour, str] = {}
    for place in net.place():
        tokens = list(colours.of_place[place.name]) or [nets.dot]
        if tokens == [nets.dot]:
            names = [str(place.name)]
        else:
            names = _instances(place.name, [{"": token} for token in tokens])
            result.coloured_places.append(_family(place.name, len(result.places), len(names)))
        for token, id in zip(tokens, names, strict=True):
            ids[place.name, token] = id
            result.places.append(Place(id=id, tokens=whole_number(place.tokens(token), f"the tokens of `{id}`")))

    for transition in net.transition():
        instances, (demands, inhibitions) = colours.instances[transition.name], inputs(transition)
        if len(instances) == 1 and all(value == nets.dot for value in instances[0].binding.values()):
            names = [str(transition.name)]
        else:
            bindings = [{f"{name}=": value for name, value in sorted(one.binding.items())} for one in instances]
            names = _instances(transition.name, bindings)
            result.coloured_transitions.append(_family(transition.name, len(result.transitions), len(names)))
        inhibiting = [limit for inhibition in inhibitions for limit in _limits(inhibition, colours, transition.name)]
        for instance, id in zip(instances, names, strict=True):
            arcs: list[tuple[Colour, ArcKind, int]] = list(_needs(demands, instance.binding))
            arcs += [(colour, "inhibit", weight) for colour, weight in inhibiting]
            for place, produced in instance.outputs:
                arcs += [((place, token), "produce", weight) for token, weight in produced.items()]
            result.transitions.append(Transition(id=id))
            result.arcs += [Arc(place=ids[at], transition=id, kind=kind, weight=weight) for at, kind, weight in arcs]
    return result


def _family(name: object, start: int, size: int) -> Family:
    return str(name), {"start": start, "end": start + size}


def _instances(name: object, bindings: Sequence[dict[str, Hashable]]) -> list[str]:
    """Names such as `Fork(2)` and `Send(s=1,to=a)`. If that makes two alike, as for 1 and "1", strings get quotes."""

    def plain(value: Hashable) -> str:
        return f"({','.join(map(plain, value))})" if isinstance(value, tuple) else str(value)

    def bare(lead: str, value: Hashable) -> str:
        return plain(value)[1:-1] if isinstance(value, tuple) and not lead else lead + plain(value)

    names = [f"{name}({','.join(bare(*pair) for pair in binding.items())})" for binding in bindings]
    if len(set(names)) == len(names):
        return names
    return [f"{name}({','.join(f'{lead}{value!r}' for lead, value in binding.items())})" for binding in bindings]


def _needs(demands: Sequence[Demand], binding: dict[str, Hashable]) -> Iterator[tuple[Colour, ArcKind, int]]:
    weights = Counter((demand.place, token_of(demand.pattern, binding), demand.test) for demand in demands)
    for (place, token, test), weight in weights.items():
        yield (place, token), "consume" if test is None else "read", weight


def _limits(inhibition: Inhibition, colours: Colours, transition: str) -> Iterator[tuple[Colour, int]]:
    """Each colour that inhibits, with how many of its tokens do. An inhibitor's variables are its own."""
    arc = f"the inhibitor arc from `{inhibition.place}` to `{transition}`"
    for binding in colours.bindings([(inhibition.place, pattern) for pattern in inhibition.patterns], {}):
        try:
            inhibits = inhibition.condition(nets.Substitution(binding))
        except Exception as error:
            raise InputError(f"the condition of {arc} fails under the binding {binding}: {error}") from error
        if inhibits:
            tokens = {token_of(pattern, binding) for pattern in inhibition.patterns}
            if len(tokens) > 1:
                raise InputError(f"{arc} asks for different tokens together, which is not supported")
            yield (inhibition.place, tokens.pop()), len(inhibition.patterns)
