//! One self-contained page: the verdicts, the net, each trace to step through, and the SOG.

use std::fmt::Write;

use serde_json::{Value, json};

use super::story::Story;
use super::svg::net::Node;
use super::svg::{self, escaped};
use crate::check::Outcome;
use crate::logic::{Ending, Property, Run, Test};
use crate::net::Net;
use crate::sog::Drawing;

/// Of a longer trace, the page has only the beginning.
const MOST_STEPS: usize = 5_000;

/// One property's part of the page.
pub(crate) struct Section<'a> {
    pub property: &'a Property,
    pub outcome: Outcome<'a>,
    /// Or why there is none. A question that is not LTL has neither.
    pub sog: Option<Result<Drawing, String>>,
}

pub(crate) fn report(net: &Net, sections: &[Section<'_>]) -> String {
    let (name, style, script) = (escaped(&net.name), include_str!("report.css"), include_str!("report.js"));
    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{name}: sogmc report</title>\n<style>\n{style}</style>\n</head>\n<body>\n<h1>{name}</h1>\n<p>{} places, {} transitions, {} arcs.</p>\n\
         <table>\n<tr><th>Property</th><th>Verdict</th><th>Formula</th><th>Engine</th><th>Seconds</th></tr>\n",
        net.places.len(),
        net.transitions.len(),
        net.arcs.len(),
    );
    for (number, Section { property, outcome, .. }) in sections.iter().enumerate() {
        let (id, formula, verdict, engine) =
            (escaped(outcome.id()), escaped(&property.shown()), outcome.verdict(), outcome.engine());
        let (seconds, answer) = (outcome.time().as_secs_f64(), super::answer(outcome));
        let _ = writeln!(
            page,
            "<tr><td><a href=\"#s{number}\">{id}</a></td><td class=\"{verdict}\">{answer}</td><td><code>{formula}</code></td><td>{engine}</td><td>{seconds:.3}</td></tr>"
        );
    }
    page += "</table>\n";
    if sections.iter().all(|section| section.outcome.run.is_none()) {
        let wanted = sections.iter().flat_map(|section| important(net, section.property, None));
        let _ = writeln!(page, "<h2>The net</h2>\n<div class=\"picture\">{}</div>", svg::net::picture(net, wanted));
    }
    sections.iter().enumerate().for_each(|(number, part)| page += &section(part.outcome.net(), number, part));
    page + &format!("<script>\n{script}</script>\n</body>\n</html>\n")
}

/// What the formula names; then the trace from its end, or else the neighbours of what is named.
fn important<'a>(net: &'a Net, property: &'a Property, steps: Option<&'a Run>) -> impl Iterator<Item = Node> + 'a {
    const MOST_NAMED: usize = 20;
    let atoms = property.query.atoms();
    let named = atoms.atoms.iter().flat_map(|atom| match &atom.test {
        Test::State(condition) => condition.places().take(MOST_NAMED).map(Node::Place).collect(),
        Test::Fired(transitions) => transitions.iter().take(MOST_NAMED).copied().map(Node::Transition).collect(),
        Test::Free(_) => Vec::new(),
    });
    let named: Vec<Node> = named.take(MOST_NAMED).collect();
    let traced = steps.into_iter().flat_map(|steps| steps.cycle().iter().chain(steps.prefix.iter().rev())).copied();
    let is_near = |arc: &&crate::net::Arc| {
        named.contains(&Node::Place(arc.place)) || named.contains(&Node::Transition(arc.transition))
    };
    let near: Vec<_> = net.arcs.iter().filter(is_near).map(|arc| arc.transition).collect();
    named.into_iter().chain(traced.chain(near).flat_map(|transition| {
        [Node::Transition(transition)].into_iter().chain(net.rules[transition].places().map(Node::Place))
    }))
}

fn section(net: &Net, number: usize, Section { property, outcome, sog }: &Section<'_>) -> String {
    let (id, verdict, answer) = (escaped(outcome.id()), outcome.verdict(), super::answer(outcome));
    let mut html = format!(
        "<section id=\"s{number}\">\n<h2>{id}: <span class=\"{verdict}\">{answer}</span></h2>\n<p><code>{}</code></p>\n",
        escaped(&property.shown())
    );
    for note in
        outcome.reason().map(String::from).into_iter().chain(super::remark(outcome)).chain(super::notes(outcome, net))
    {
        let _ = writeln!(html, "<p class=\"note\">{}</p>", escaped(&note));
    }
    if !outcome.because().is_empty() {
        let facts: String = outcome.because().iter().map(|fact| format!("<li>{}</li>\n", escaped(fact))).collect();
        let _ = writeln!(html, "<p>This is so because:</p>\n<ul class=\"because\">\n{facts}</ul>");
    }
    if let Some(explored) = outcome.explored() {
        let _ = writeln!(html, "<p>The proof is a search that has explored {}.</p>", escaped(explored));
    }
    let atoms = property.query.atoms();
    if let Some((steps, story)) = outcome.run.as_ref().and_then(|steps| Some((steps, Story::new(net, &atoms, steps)?)))
    {
        let picture = svg::net::picture(net, important(net, property, Some(steps)));
        let _ = writeln!(
            html,
            "<div class=\"player\" tabindex=\"0\" data-trace=\"{}\">\n<div class=\"picture\">{picture}</div>\n<div class=\"side\">\n<p>\
             <button data-go=\"start\">Start</button> <button data-go=\"back\">Back</button> <button data-go=\"next\">Step</button> <button data-go=\"play\">Play</button></p>\n\
             <p class=\"atoms\"></p>\n<ol class=\"steps\"></ol>\n</div>\n</div>",
            escaped(&trace(outcome, steps, &story).to_string()),
        );
    }
    let _ = match sog {
        None => Ok(()),
        Some(Ok(drawing)) => writeln!(
            html,
            "<details open><summary>The part of the observation graph that a check explores. A counterexample is red: dashed up to its cycle.</summary>\n<div class=\"picture\">{}</div></details>",
            svg::sog::picture(drawing, net),
        ),
        Some(Err(reason)) => {
            writeln!(html, "<p class=\"faint\">No observation graph is drawn: {}.</p>", escaped(reason))
        }
    };
    html + "</section>\n"
}

/// What the page's script needs.
fn trace(outcome: &Outcome<'_>, steps: &Run, story: &Story<'_>) -> Value {
    let net = outcome.net();
    let (shown, mut marking) = (steps.len().min(MOST_STEPS), net.rules.initial.clone());
    let truths = |position| story.atoms_at(position).map(|(_, holds)| holds).collect::<Vec<_>>();
    let step = |step: usize| {
        let change = |(place, before, after): (crate::net::PlaceId, u32, u32)| {
            json!([format!("p{}", place.0), net.places.display(place.0), before, after])
        };
        let (transition, changes) =
            (story.steps[step].0, story.fire(step, &mut marking).into_iter().map(change).collect::<Vec<_>>());
        json!({ "node": format!("t{transition}"), "name": net.transitions.display(transition), "changes": changes, "atoms": truths(step + 1) })
    };
    let is_whole = shown == steps.len();
    json!({
        "atoms": story.atoms_at(0).map(|(text, _)| text).collect::<Vec<_>>(),
        "first": truths(0),
        "steps": (0..shown).map(step).collect::<Vec<_>>(),
        "turn": if is_whole { steps.prefix.len() } else { shown },
        "loops": is_whole && matches!(steps.ending, Ending::Cycle(_)),
        "ending": if is_whole { super::ending(outcome, steps).into() } else { format!("The trace has {} steps in all; --json has the rest.", steps.len()) },
    })
}
