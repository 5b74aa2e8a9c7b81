//! `sogmc mcc`: one examination of the Model Checking Contest, by its BenchKit protocol.

use std::path::Path;
use std::time::Duration;

use super::Status;
use super::arguments::{Input, Limits};
use super::session::{Session, complain, print};
use crate::budget::Budget;
use crate::check::{Checker, Verdict};
use crate::input::{Error, Source, quoted};
use crate::logic::{Property, entries};
use crate::net::Net;

const FORMULAS: [&str; 5] =
    ["LTLCardinality", "LTLFireability", "ReachabilityCardinality", "ReachabilityFireability", DEADLOCK];
const DEADLOCK: &str = "ReachabilityDeadlock";
const STATE_SPACE: &str = "StateSpace";
/// The contest's own limits, less a margin.
const SECONDS: f64 = 3600.0;
const MEGABYTES: f64 = 16384.0;

fn setting(name: &str) -> Result<Option<f64>, Error> {
    let parse = |text: String| {
        text.trim()
            .parse()
            .ok()
            .filter(|&number: &f64| number > 0.0)
            .ok_or_else(|| Error::new(format!("{name} is {}, not a number above 0", quoted(&text))))
    };
    std::env::var(name).ok().map(parse).transpose()
}

pub(super) fn run(limits: &Limits) -> Result<Status, Error> {
    let examination = std::env::var("BK_EXAMINATION")
        .map_err(|_| Error::new("BK_EXAMINATION is not set; try BK_EXAMINATION=LTLCardinality"))?;
    if examination != STATE_SPACE && !FORMULAS.contains(&examination.as_str()) {
        return print("DO_NOT_COMPETE").map(|()| Status::True);
    }
    let seconds = setting("BK_TIME_CONFINEMENT")?.unwrap_or(SECONDS);
    let time = Duration::try_from_secs_f64(seconds - (seconds / 20.0).min(20.0)).ok();
    let allowed = (setting("BK_MEMORY_CONFINEMENT")?.unwrap_or(MEGABYTES) * 0.9 * f64::from(1 << 20)) as u64;
    let memory = limits.memory.or(Some(allowed.min(Budget::new(None).memory_limit() as u64)));
    let input = Input {
        path: "model.pnml".into(),
        net: None,
        skeleton: false,
        json: false,
        limits: Limits { memory, ..*limits },
    };
    let session = Session::new(&input, |options| options.trace = false)?;
    examine(&examination, &session, &session.budget.within(time)).or_else(|error| {
        print("CANNOT_COMPUTE")?;
        complain("error", &error);
        Ok(Status::Unknown)
    })
}

/// The verdicts are in the output. The status only tells whether any is missing.
fn examine(examination: &str, session: &Session<'_>, budget: &Budget) -> Result<Status, Error> {
    let net = session.net_within(budget)?;
    let checker = std::mem::ManuallyDrop::new(Checker::within(&net, session.options.clone(), budget.clone())?);
    let processing = if session.options.threads > 1 { "PARALLEL_PROCESSING" } else { "SEQUENTIAL_PROCESSING" };
    let unfolding = if net.places.has_families() { " UNFOLDING_TO_PT" } else { "" };
    if examination == STATE_SPACE {
        let figures = checker.states(&budget.within(session.options.timeout))?;
        let values = [
            figures.markings.to_string(),
            figures.firings.to_string(),
            figures.max_in_place.to_string(),
            figures.max_in_marking.to_string(),
        ];
        for (name, value) in
            ["STATES", "TRANSITIONS", "MAX_TOKEN_IN_PLACE", "MAX_TOKEN_PER_MARKING"].into_iter().zip(values)
        {
            print(&format!("STATE_SPACE {name} {value} TECHNIQUES DECISION_DIAGRAMS {processing}{unfolding}"))?;
        }
        return Ok(Status::True);
    }
    let (properties, mut status) = (properties(examination, &net, budget)?, Status::True);
    checker.check_all_since(&properties, session.start, |_, outcome| {
        if outcome.verdict() == Verdict::Unknown {
            status = Status::Unknown;
            return print(&format!("FORMULA {} CANNOT_COMPUTE", outcome.id));
        }
        let technique = match outcome.engine() {
            "symbolic" | "sog" => "DECISION_DIAGRAMS",
            "simplifier" => "TOPOLOGICAL",
            "hunt" => "EXPLICIT RANDOM_WALK",
            _ => "EXPLICIT STUBBORN_SETS",
        };
        print(&format!("FORMULA {} {} TECHNIQUES {technique} {processing}{unfolding}", outcome.id, outcome.verdict()))
    })?;
    Ok(status)
}

/// The deadlock examination has no file of its own in later editions of the contest.
fn properties(examination: &str, net: &Net, budget: &Budget) -> Result<Vec<Property>, Error> {
    let file = format!("{examination}.xml");
    let source = if examination == DEADLOCK && !Path::new(&file).exists() {
        let formula = "<exists-path><finally><deadlock/></finally></exists-path>";
        Source::new(
            file,
            format!(
                "<property-set><property><id>{DEADLOCK}</id><formula>{formula}</formula></property></property-set>"
            ),
        )
    } else {
        Source::open(Path::new(&file), budget)?
    };
    entries(&source, 0, budget)?.iter().map(|entry| entry.resolve(net, budget)).collect()
}
