"""Takes a net from pm4py. It reads only attributes, and so does not import pm4py."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ._blueprint import Arc, ArcKind, Blueprint, Place, Transition
from ._errors import InputError
from ._options import whole_number

# The keys of an element's `properties`.
_GUARD = "guard"
_DISTRIBUTION = "stochastic_distribution"
_PLACE_LABEL = "place_name_tag"
_ARC_TYPE = "arctype"


def blueprint(net: Any, initial: Mapping[Any, int], final: Mapping[Any, int] | None, skeleton: bool) -> Blueprint:
    if not all(hasattr(net, part) for part in ("places", "transitions", "arcs")):
        raise TypeError(f"expected a PetriNet of pm4py, not {type(net).__name__}")
    # pm4py keeps its nodes in sets, whose order changes from run to run.
    in_order = sorted(net.transitions, key=lambda transition: (_shown(transition), str(transition.name)))
    activities = {_shown(transition) for transition in in_order if _shown(transition) != str(transition.name)}
    places = _ids(sorted(net.places, key=lambda place: str(place.name)), activities)
    transitions = _ids(in_order, activities)
    tokens = dict(_marking(initial, places, "initial"))
    ignored = dict(_extensions(list(transitions)))
    if ignored and not skeleton:
        what, finding = next(iter(ignored.items()))
        raise InputError(f"{finding}: {what} are not supported; skeleton=True checks the plain net underneath")
    return Blueprint(
        name=str(net.name),
        places=[Place(id=id, label=_shown(place), tokens=tokens.get(id, 0)) for place, id in places.items()],
        transitions=[Transition(id=id, label=_shown(transition)) for transition, id in transitions.items()],
        arcs=[_arc(arc, places, transitions) for arc in net.arcs],
        final_marking=list(_marking(final or {}, places, "final")),
        ignored=list(ignored),
    )


def _ids(nodes: list[Any], activities: set[str]) -> dict[Any, str]:
    """In a formula an id stands for one node, and hides a label. So a name that is shared gets a number."""
    bearers, seen = Counter(str(node.name) for node in nodes), Counter[str]()
    ids = {}
    for node in nodes:
        name = str(node.name)
        seen[name] += 1
        ids[node] = name if bearers[name] == 1 and name not in activities else f"{name}#{seen[name]}"
    return ids


def _shown(node: Any) -> str:
    label = getattr(node, "label", node.properties.get(_PLACE_LABEL))
    return str(node.name if label is None else label)


def _marking(marking: Mapping[Any, int], places: Mapping[Any, str], which: str) -> Iterator[tuple[str, int]]:
    for place, tokens in marking.items():
        if place not in places:
            raise InputError(f"the {which} marking has `{place}`, which is not one of the net's place objects")
        if whole_number(tokens, f"the {which} tokens of `{place}`") > 0:
            yield places[place], int(tokens)


def _extensions(transitions: Iterable[Any]) -> Iterator[tuple[str, str]]:
    """What restricts the net beyond its arcs, as the readers of files name it, with where it shows."""
    is_immediate, priorities = {}, {}
    for transition in transitions:
        name, distribution = _shown(transition), transition.properties.get(_DISTRIBUTION)
        if str(transition.properties.get(_GUARD) or "true").strip().lower() != "true":
            yield "data guards", f"transition `{name}` has a guard"
        if getattr(transition, "weight", 1) == 0:
            yield "unequal priorities", f"transition `{name}` has the weight 0"
        if distribution is not None:
            kind = distribution.get_distribution_type()
            is_immediate[kind == "IMMEDIATE"] = name
            priorities[distribution.get_priority()] = name
            if kind not in ("IMMEDIATE", "EXPONENTIAL", None):
                yield "time constraints", f"transition `{name}` has a delay of the type `{kind}`"
    if len(is_immediate) > 1:
        finding = f"transition `{is_immediate[True]}` is immediate and `{is_immediate[False]}` is timed"
        yield "immediate transitions mixed with timed ones", finding
    if len(priorities) > 1:
        first, second, *_ = priorities.values()
        yield "unequal priorities", f"the transitions `{first}` and `{second}` differ in priority"


def _arc(arc: Any, places: Mapping[Any, str], transitions: Mapping[Any, str]) -> Arc:
    name = f"the arc from `{_shown(arc.source)}` to `{_shown(arc.target)}`"
    is_input = arc.source in places
    place, transition = (arc.source, arc.target) if is_input else (arc.target, arc.source)
    if place not in places or transition not in transitions:
        raise InputError(f"{name} does not join a place and a transition of the net")
    if isinstance(arc.weight, Mapping):
        raise InputError(f"{name} has a random weight, which is not supported")
    weight = whole_number(arc.weight, f"the weight of {name}")
    classes = {base.__name__ for base in type(arc).__mro__}
    by_class = "reset" if "ResetArc" in classes else "inhibitor" if "InhibitorArc" in classes else None
    style = by_class or arc.properties.get(_ARC_TYPE) or "normal"
    kind: ArcKind = "consume" if is_input else "produce"
    if style == "inhibitor" and is_input:
        if weight != 1:
            raise InputError(f"{name} inhibits with the weight {weight}, which pm4py ignores and other tools do not")
        kind = "inhibit"
    elif style != "normal":
        raise InputError(f"{name} is of the type `{style}`, which is not supported")
    return Arc(place=places[place], transition=transitions[transition], kind=kind, weight=weight)
