//! Annotations beyond place/transition nets: which are harmless, and which change the behaviour.

use super::super::{Extension, Reading};
use super::document::{Document, Text};
use super::nodes::Node;
use crate::input::xml::{Element, Tree};
use crate::input::{Error, quoted};

/// Drawing, documentation, simulation figures, and the final markings of workflow nets.
const HARMLESS: &[&str] = &[
    "name",
    "graphics",
    "toolspecific",
    "label",
    "labels",
    "description",
    "comment",
    "note",
    "text",
    "documentation",
    "arcpath",
    "orientation",
    "rate",
    "infiniteserver",
    "tagged",
    "token",
    "tokenclass",
    "definition",
    "stategroup",
    "rateparameter",
    "finalmarkings",
    "finalmarking",
    "variables",
    "readvariable",
    "writevariable",
    "query",
    "queries",
    "k-bound",
    "feature",
    "annotation",
    "probability",
    "transformation",
];

/// Parts of the names of unknown annotations that are too likely to matter.
const SUSPECT: [(&str, Extension); 8] = [
    ("time", Extension::Time),
    ("timing", Extension::Time),
    ("delay", Extension::Time),
    ("interval", Extension::Time),
    ("invariant", Extension::Time),
    ("priorit", Extension::Priorities),
    ("guard", Extension::Data),
    ("condition", Extension::Data),
];

/// The first sighting of an extension, or with none, of an unknown element.
pub(super) struct Finding {
    extension: Option<Extension>,
    offset: usize,
    text: String,
}

/// The first transition of each class that could pre-empt another.
#[derive(Default)]
pub(super) struct Timing {
    immediate: Option<(usize, String)>,
    timed: Option<String>,
    /// Up to two different priorities; a transition that states none has `None`.
    priorities: Vec<(Option<String>, usize, String)>,
}

impl Timing {
    pub fn merge(&mut self, other: Self) {
        self.immediate = self.immediate.take().or(other.immediate);
        self.timed = self.timed.take().or(other.timed);
        for (priority, offset, id) in other.priorities {
            self.note_priority(priority.as_deref(), offset, &id);
        }
    }

    fn note_priority(&mut self, priority: Option<&str>, offset: usize, id: &str) {
        if self.priorities.len() < 3 && self.priorities.iter().all(|(seen, ..)| seen.as_deref() != priority) {
            self.priorities.push((priority.map(String::from), offset, id.into()));
        }
    }
}

impl<'a> Document<'a> {
    pub(super) fn found(&mut self, extension: Extension, offset: usize, text: String) {
        if self.findings.iter().all(|finding| finding.extension != Some(extension)) {
            self.findings.push(Finding { extension: Some(extension), offset, text });
        }
    }

    pub(super) fn found_guard(&mut self, offset: usize, owner: &str, guard: &str) {
        if !guard.trim().is_empty() && !guard.trim().eq_ignore_ascii_case("true") {
            self.found(Extension::Data, offset, format!("{owner} has the guard {}", quoted(guard)));
        }
    }

    /// Takes note of an element that the reader has no use for.
    pub(super) fn pass_over(&mut self, element: &Element<'_>, owner: &str) -> Result<(), Error> {
        const MOST_WARNINGS: usize = 8;
        if HARMLESS.iter().any(|name| name.eq_ignore_ascii_case(element.name)) {
            return Ok(());
        }
        let (name, text) = (element.name.to_lowercase(), format!("{owner} has <{}>", element.name));
        if let Some(&(_, extension)) = SUSPECT.iter().find(|(part, _)| name.contains(part)) {
            self.found(extension, element.offset, text);
        } else if name.ends_with("arc")
            || name.ends_with("place")
            || name.ends_with("transition")
            || name == "instance"
            || ["marking", "capacit", "inscription"].iter().any(|part| name.contains(part))
        {
            return Err(element.error(format!("{text}, which is not supported")));
        } else if self.findings.len() < MOST_WARNINGS && self.findings.iter().all(|finding| finding.text != text) {
            self.findings.push(Finding { extension: None, offset: element.offset, text });
        }
        Ok(())
    }

    /// TINA's firing interval, of which only the one from 0 to infinity restricts nothing.
    pub(super) fn read_delay(&mut self, delay: &Tree<'_>, id: &str) -> Result<(), Error> {
        if let Some(interval) = delay.child("interval")
            && let [from, to] = &interval.children[..]
            && from.text == "0"
            && (to.text.starts_with("inf") || to.element.name == "infinity")
            && interval.element.attribute("closure")?.is_none_or(|closure| closure.starts_with("closed"))
        {
            return Ok(());
        }
        self.found(Extension::Time, delay.element.offset, format!("transition {} has a <delay>", quoted(id)));
        Ok(())
    }

    /// Takes note of a transition's settings: each a key, a value and an offset.
    pub(super) fn note_settings(
        &mut self,
        node: &Node<'_>,
        settings: &[(Text<'a>, Text<'a>, usize)],
        element: &Element<'_>,
    ) -> Result<(), Error> {
        let owner = || format!("transition {}", quoted(&node.id));
        let mut priority = None;
        for (key, text, offset) in settings {
            let word = text.trim().to_lowercase();
            match (&**key, word.as_str()) {
                ("guard", _) => self.found_guard(*offset, &owner(), text),
                ("priority", "") => {}
                ("priority", _) => priority = Some(text.trim().trim_end_matches(".0")),
                ("timed", "false") | ("type" | "distributionType", "immediate" | "imm") => {
                    self.timing.immediate.get_or_insert_with(|| (*offset, node.id.to_string()));
                }
                ("timed", "true") | ("type" | "distributionType", "exponential" | "exp" | "timed" | "stochastic") => {
                    self.timing.timed.get_or_insert_with(|| node.id.to_string());
                }
                ("type", "" | "and" | "normal") => {}
                ("type", _) => {
                    return Err(element.error(format!(
                        "{} is of the type {}, which is not supported",
                        owner(),
                        quoted(text)
                    )));
                }
                ("distributionType", _) => {
                    self.found(Extension::Time, *offset, format!("{} has a {word} delay", owner()))
                }
                _ => {}
            }
        }
        self.timing.note_priority(priority, node.offset, &node.id);
        Ok(())
    }
}

/// Refuses the document for what it was found to hold, or leaves that out, or warns.
pub(super) fn judge(document: &mut Document<'_>, reading: &mut Reading<'_>) -> Result<(), Error> {
    let Timing { immediate, timed, mut priorities } = std::mem::take(&mut document.timing);
    if let Some(((offset, immediate), timed)) = immediate.zip(timed) {
        let finding = format!("transition {} is immediate and {} is timed", quoted(&immediate), quoted(&timed));
        document.found(Extension::Immediate, offset, finding);
    }
    // Tools differ on whether no priority means 0 or 1.
    if priorities.iter().any(|(priority, ..)| matches!(priority.as_deref(), Some("0" | "1"))) {
        priorities.retain(|(priority, ..)| priority.is_some());
    }
    if let [(_, _, first), (_, offset, second), ..] = &priorities[..] {
        let finding = format!("transitions {} and {} differ in priority", quoted(first), quoted(second));
        document.found(Extension::Priorities, *offset, finding);
    }
    for Finding { extension, offset, text } in &document.findings {
        match extension {
            Some(extension) => reading.unsupported(*extension, *offset, text)?,
            None => {
                let warning =
                    reading.source.error(*offset, format!("{text}, which is unknown and taken to have no effect"));
                reading.net.warnings.push(warning.to_string());
            }
        }
    }
    Ok(())
}
