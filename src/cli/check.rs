//! `sogmc check`.

use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::time::Duration;

use serde_json::json;

use super::Status;
use super::arguments::Check;
use super::session::{Session, complain, outlast_the_reader};
use crate::budget::Budget;
use crate::check::{Checker, Engine, Outcome};
use crate::input::{Error, Source, quoted};
use crate::logic::{Entry, Property, entries};
use crate::net::Net;
use crate::output::{OutputFile, dot, html, json, text};
use crate::sog::Drawing;

/// For building the SOGs of a report, all together.
const DRAWING_TIME: Duration = Duration::from_secs(10);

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
    if arguments.dot.is_some() && !matches!(arguments.engine, Engine::Auto | Engine::Sog) {
        return Err(Error::new(format!(
            "--dot draws the SOG, so it does not work with --engine {}",
            arguments.engine.name()
        )));
    }
    let session = Session::new(&arguments.input, |options| {
        (options.engine, options.trace) =
            (if arguments.dot.is_some() { Engine::Sog } else { arguments.engine }, !arguments.no_trace);
        (options.dd, options.builder) = (arguments.dd, arguments.builder);
        (options.emptiness, options.por, options.reduce) = (arguments.emptiness, arguments.por, !arguments.no_reduce);
        (options.weak_fair, options.strong_fair) = (arguments.weak_fair.clone(), arguments.strong_fair.clone());
    })?;
    let [dot_file, report_file] =
        [&arguments.dot, &arguments.report].map(|path| path.as_deref().map(OutputFile::open).transpose());
    let (dot_file, report_file) = (dot_file?, report_file?);
    if dot_file.is_some() || report_file.is_some() {
        outlast_the_reader();
    }
    let sources = Sources::open(&arguments.files, &arguments.formula, &session.budget)?;
    let entries = sources.entries(&arguments.only, &session.budget)?;
    if dot_file.is_some() && entries.len() > 1 {
        return Err(Error::new("--dot draws the SOG of one formula: pick it with --only"));
    }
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

    // Freeing its tables takes time that the system does not need.
    let checker = ManuallyDrop::new(Checker::within(&net, session.options.clone(), session.budget.clone())?);
    let (mut status, mut outcomes, mut drawing) = (Status::True, Vec::new(), Drawing::default());
    let mut emit = |index: usize, outcome| {
        let Property { text, query, .. } = &properties[index];
        session
            .emit(json::outcome(&outcome, text.as_deref(), &net), |_| text::outcome(&outcome, &query.formula, &net))?;
        status = status.max(outcome.verdict().into());
        outcomes.extend(report_file.is_some().then_some((index, outcome)));
        Ok::<_, Error>(())
    };
    match dot_file {
        None => checker.check_all_since(&properties, session.start, emit)?,
        Some(file) => {
            emit(0, checker.check_since(&properties[0], session.start, Some(&mut drawing)))?;
            match drawing.aggregates.is_empty() {
                true => complain("warning", &"there is no SOG to draw, so the --dot file is not written"),
                false => file.write(&dot::sog(&drawing, &net))?,
            }
        }
    }
    if let Some(file) = report_file {
        outcomes.sort_by_key(|&(index, _)| index);
        let share = DRAWING_TIME / outcomes.len().max(5) as u32;
        let section = |(index, outcome): (usize, _)| {
            let (property, spent) = (&properties[index], Outcome::time(&outcome));
            let time = session.options.timeout.map_or(share, |timeout| timeout.saturating_sub(spent).min(share));
            html::Section {
                property,
                outcome,
                sog: if drawing.aggregates.is_empty() { checker.draw(property, time) } else { Ok(drawing.clone()) },
            }
        };
        file.write(&html::report(&net, &outcomes.into_iter().map(section).collect::<Vec<_>>()))?;
    }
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
