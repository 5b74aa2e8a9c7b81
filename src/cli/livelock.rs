//! `sogmc livelock`.

use super::Status;
use super::arguments::Livelock;
use super::check::give_up;
use super::session::Session;
use crate::check::{Checker, Por};
use crate::input::Error;
use crate::logic::Formula;
use crate::output::{json, text};

pub(super) fn run(arguments: &Livelock) -> Result<Status, Error> {
    let session = Session::new(&arguments.input, |options| {
        (options.por, options.trace) =
            (if arguments.por == "none" { Por::None } else { Por::Auto }, !arguments.no_trace);
    })?;
    let net = match session.net() {
        Err(limit) if limit.is_limit() => return give_up(&session, ["1"].into_iter(), &limit),
        net => net?,
    };
    let progress = Formula::any_of(&net, "--progress", &arguments.progress)?;
    let checker = Checker::within(&net, session.options.clone(), session.budget.clone())?;
    let outcome = checker.livelock(&progress, arguments.strict, session.start);
    let atoms: Vec<_> = arguments.progress.iter().map(|atom| format!("({atom})")).collect();
    let formula = format!("G F ({} | deadlock)", atoms.join(" | "));
    session.emit(json::outcome(&outcome, Some(&formula), &net), |_| text::outcome(&outcome, &progress, &net))?;
    Ok(outcome.verdict().into())
}
