import random

import pm4py
import pytest
from pm4py.objects.petri_net.inhibitor_reset.semantics import InhibitorResetSemantics
from pm4py.objects.petri_net.obj import Marking, PetriNet, ResetInhibitorNet
from pm4py.objects.petri_net.utils.petri_utils import add_arc_from_to
from pm4py.objects.random_variables.random_variable import RandomVariable

import sogmc
from sogmc import Net


def net_with(place_names, transition_names):
    net = ResetInhibitorNet("test")
    places = [PetriNet.Place(name) for name in place_names]
    transitions = [PetriNet.Transition(name, None) for name in transition_names]
    net.places.update(places)
    net.transitions.update(transitions)
    return net, places, transitions


def explore(net, initial):
    """The markings and firings, by pm4py's own rule."""
    rule, seen, pending, firings = InhibitorResetSemantics(), {frozenset(initial.items())}, [initial], 0
    while pending:
        marking = pending.pop()
        for transition in rule.enabled_transitions(net, marking):
            after, firings = rule.execute(transition, net, marking), firings + 1
            if frozenset(after.items()) not in seen:
                seen.add(frozenset(after.items()))
                pending.append(after)
    return len(seen), firings


@pytest.mark.parametrize("seed", range(40))
def test_a_random_net_has_the_markings_that_pm4py_finds(seed):
    draw = random.Random(seed)
    net, places, transitions = net_with(draw.choices("abcdefg", k=5), draw.choices("tuvwxyz", k=6))
    for transition in transitions:
        source, target, other = draw.sample(places, 3)
        weight = draw.randint(1, 2)
        add_arc_from_to(source, transition, net, weight)
        add_arc_from_to(transition, target, net, draw.randint(1, weight))
        if draw.random() < 0.3:
            add_arc_from_to(other, transition, net, type="inhibitor")
    initial = Marking({place: draw.randint(1, 3) for place in places[:3]})
    space = Net.from_pm4py(net, initial).count()
    assert (space.markings, space.firings) == explore(net, initial)


def test_formulas_name_the_activities_of_a_mined_net():
    tree = pm4py.parse_process_tree("->('sign up', +('pay', X('call', tau)), 'pay')")
    net = Net.from_pm4py(*pm4py.convert_to_petri_net(tree))
    assert net.analyse("sound") and net.check('!pay U "sign up"') and net.check("F (pay & X F pay)")
    labels = net.check("F call").trace.labels
    assert labels[0] == "sign up" and labels.count("pay") == 2


def test_a_name_that_two_places_share_is_not_taken_for_one_of_them():
    net, places, _ = net_with("pp", "t")
    with pytest.raises(sogmc.InputError, match="ambiguous"):
        Net.from_pm4py(net, Marking({places[0]: 1})).check("G p")


def test_no_name_hides_an_activity():
    net, places, transitions = net_with(["sink"], ["pay", "pay_2", "t"])
    for transition, label in zip(transitions, ["pay", "pay", "sink"], strict=True):
        transition.label = label
    add_arc_from_to(places[0], transitions[0], net, 2)
    converted = Net.from_pm4py(net, Marking({places[0]: 1}))
    assert not converted.check("G !pay")
    with pytest.raises(sogmc.InputError, match="ambiguous"):
        converted.check("F sink")


def with_delay(transition, kind, parameters=None, priority=0):
    variable = RandomVariable()
    variable.read_from_string(kind, parameters)
    variable.set_priority(priority)
    transition.properties["stochastic_distribution"] = variable


@pytest.mark.parametrize(
    ("change", "message", "has_skeleton"),
    [
        (lambda net, p, t, u: add_arc_from_to(p, t, net, type="reset"), "`reset`", False),
        (lambda net, p, t, u: add_arc_from_to(p, t, net, 2, type="inhibitor"), "pm4py ignores", False),
        (lambda net, p, t, u: net.places.remove(p), "not one of the net's place", False),
        (lambda net, p, t, u: t.properties.update(guard="x > 1"), "data guards", True),
        (lambda net, p, t, u: with_delay(t, "UNIFORM", "1;2"), "time constraints", True),
        (lambda net, p, t, u: [with_delay(t, "IMMEDIATE"), with_delay(u, "EXPONENTIAL", "1")], "immediate", True),
        (lambda net, p, t, u: [with_delay(t, "IMMEDIATE"), with_delay(u, "IMMEDIATE", None, 2)], "priorities", True),
    ],
)
def test_what_a_plain_net_cannot_express_is_refused(change, message, has_skeleton):
    net, places, transitions = net_with("p", "tu")
    change(net, *places, *transitions)
    with pytest.raises(sogmc.InputError, match=message):
        Net.from_pm4py(net, Marking({places[0]: 1}))
    if has_skeleton:
        assert message in Net.from_pm4py(net, Marking({places[0]: 1}), skeleton=True).check("G p").notes[0]
