//! `sogmc check`.

use std::path::PathBuf;

use serde_json::json;

use super::Status;
use super::arguments::Check;
use super::session::Session;
use crate::budget::Budget;
use crate::check::Checker;
use crate::input::{Error, Source, quoted};
use crate::logic::{Entry, Property, entries};
use crate::net::Net;
use crate::output::{json, text};

/// The formulas of a command line, as text.
pub(super) struct Sources {
    files: Vec<Source>,
    formulas: Vec<Source>,
}

impl Sources {
    pub fn open(files: &[PathBuf], formulas: &[String], budget: &Budget) -> Result<Self, Error> {
        Ok(Self {
            files: files.iter().map(|path| Source::open(path, budget)).collect::<Result<_, _>>()?,
            formulas: formulas.iter().map(|formula| Source::new("formula", formula)).collect(),
        })
    }

    /// Those with the ids in `only`, or all if there are none.
    pub fn entries(&self, only: &[String], budget: &Budget) -> Result<Vec<Entry<'_>>, Error> {
        let mut all = Vec::new();
        for file in &self.files {
            all.extend(entries(file, all.len(), budget)?);
        }
        for formula in &self.formulas {
            all.push(Entry::whole(formula, &(all.len() + 1).to_string()));
        }
        if let Some(missing) = only.iter().find(|&id| all.iter().all(|entry| entry.id != *id)) {
            let nearest = all.iter().map(|entry| &entry.id).min_by_key(|id| strsim::osa_distance(id, missing));
            let hint = nearest.map(|id| format!("; the nearest is {}", quoted(id))).unwrap_or_default();
            return Err(Error::new(format!("no formula has the id {}{hint}", quoted(missing))));
        }
        all.retain(|entry| only.is_empty() || only.contains(&entry.id));
        Ok(all)
    }
}

pub(super) fn run(arguments: &Check) -> Result<Status, Error> {
    let session = Session::new(&arguments.input, |options| {
        (options.engine, options.trace) = (arguments.engine, !arguments.no_trace);
        (options.dd, options.builder) = (arguments.dd, arguments.builder);
        (options.emptiness, options.por, options.reduce) = (arguments.emptiness, arguments.por, !arguments.no_reduce);
    })?;
    let sources = Sources::open(&arguments.files, &arguments.formula, &session.budget)?;
    let entries = sources.entries(&arguments.only, &session.budget)?;
    let read = |net: Net| {
        Ok((
            entries
                .iter()
                .map(|entry| entry.resolve(&net, &session.reading))
                .collect::<Result<Vec<Property>, Error>>()?,
            net,
        ))
    };
    let (properties, net) = match session.net().and_then(read) {
        Err(limit) if limit.is_limit() => return give_up(&session, entries.iter().map(|entry| &*entry.id), &limit),
        other => other?,
    };

    let checker = Checker::within(&net, session.options.clone(), session.budget.clone())?;
    let mut status = Status::True;
    checker.check_all_since(&properties, session.start, |index, outcome| {
        status = status.max(outcome.verdict().into());
        session.emit(json::outcome(&outcome, properties[index].text.as_deref(), &net), |_| text::outcome(&outcome))
    })?;
    // Freeing the tables takes time that the system does not need.
    std::mem::forget(checker);
    Ok(status)
}

/// Answers UNKNOWN for each id, when a limit was reached before the net had been read.
pub(super) fn give_up<'a>(
    session: &Session<'_>,
    ids: impl Iterator<Item = &'a str>,
    limit: &Error,
) -> Result<Status, Error> {
    let (reason, seconds) = (limit.to_string(), json::seconds(session.start.elapsed().as_secs_f64()));
    for id in ids {
        let result = json!({ "id": id, "verdict": "UNKNOWN", "engine": session.options.engine.name(), "seconds": seconds, "reason": reason });
        session.emit(json::object(result), |_| format!("{id}: UNKNOWN: {reason} while reading the net"))?;
    }
    Ok(Status::Unknown)
}
