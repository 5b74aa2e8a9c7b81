//! One self-contained page: the verdicts, the net, each trace to step through, and the SOG.

mod player;

use std::fmt::Write;

use super::svg::{self, Node, Sketch, escaped};
use crate::check::Outcome;
use crate::input::counted;
use crate::logic::{Property, Test};
use crate::net::Net;
use crate::sog::Drawing;

const SCRIPT: &str =
    concat!("\"use strict\";\n", include_str!("viewer.js"), include_str!("parts.js"), include_str!("player.js"));

/// One property's part of the page.
pub(crate) struct Section<'a> {
    pub property: &'a Property,
    pub outcome: Outcome<'a>,
    /// Or why there is none. A question that is not LTL has neither.
    pub sog: Option<Result<Drawing, String>>,
}

pub(crate) fn report(net: &Net, sections: &[Section<'_>]) -> String {
    let (name, style) = (escaped(net.title().unwrap_or("A net with no name")), include_str!("report.css"));
    let unfolded = if net.places.has_families() { "Unfolded, the net has " } else { "" };
    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{name}</title>\n<style>\n{style}</style>\n</head>\n<body>\n<h1>{name}</h1>\n<p>{unfolded}{}, {} and {}. Checked by sogmc.</p>\n\
         <table>\n<tr><th>Property</th><th>Verdict</th><th>Formula</th><th>Engine</th><th>Seconds</th></tr>\n",
        counted(net.places.len(), "place"),
        counted(net.transitions.len(), "transition"),
        counted(net.arcs.len(), "arc"),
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
    page += include_str!("legend.html");
    if sections.iter().all(|section| section.outcome.run.is_none()) {
        let sketch = Sketch::new(net);
        let named = sections.iter().flat_map(|section| named(net, &sketch, section.property));
        let picture = svg::net::whole(&sketch).unwrap_or_else(|| svg::net::part(&sketch, named));
        page += &format!("<h2>The net</h2>\n{}", viewer(&picture));
    }
    sections.iter().enumerate().for_each(|(number, part)| page += &section(part.outcome.net(), number, part));
    page + &format!("<script>\n{SCRIPT}</script>\n</body>\n</html>\n")
}

/// Some of the nodes that a property speaks of.
fn named(net: &Net, sketch: &Sketch<'_>, property: &Property) -> Vec<Node> {
    const MOST_OF_AN_ATOM: usize = 4;
    let of_test = |test: &Test| -> Vec<Node> {
        match test {
            Test::State(condition) => {
                let places = condition.places().filter(|&place| net.rules.is_named(place));
                places.take(MOST_OF_AN_ATOM).map(|place| sketch.place(place)).collect()
            }
            Test::Fired(transitions) => {
                transitions.iter().take(MOST_OF_AN_ATOM).map(|&id| sketch.transition(id)).collect()
            }
            Test::Free(_) => Vec::new(),
        }
    };
    property.query.atoms().atoms.iter().flat_map(|atom| of_test(&atom.test)).collect()
}

/// A picture in a frame, with the buttons that zoom it.
fn viewer(picture: &str) -> String {
    format!(
        "<div class=\"viewer\">\n<p class=\"zoom\"><button data-zoom=\"out\" title=\"Zoom out\">−</button> \
         <button data-zoom=\"in\" title=\"Zoom in\">+</button> <button data-zoom=\"fit\">Fit</button></p>\n\
         <div class=\"picture\">{picture}</div>\n</div>\n"
    )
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
    html.extend(outcome.run.as_ref().map(|run| player::player(outcome, &property.query, run)));
    let _ = match sog {
        None => Ok(()),
        Some(Ok(drawing)) => {
            let has_path = drawing.aggregates.iter().any(|aggregate| aggregate.on_lasso);
            let finding = if has_path {
                "The path of a counterexample is red."
            } else {
                "No path through it violates the formula."
            };
            let picture = viewer(&svg::sog::picture(drawing, net));
            writeln!(
                html,
                "<details open><summary>The part of the observation graph that a check explores. {finding}</summary>\n{picture}</details>"
            )
        }
        Some(Err(reason)) => {
            writeln!(html, "<p class=\"faint\">No observation graph is drawn: {}.</p>", escaped(reason))
        }
    };
    html + "</section>\n"
}
