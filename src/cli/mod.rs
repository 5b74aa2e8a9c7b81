//! The command line: the one layer that prints.

mod arguments;
mod check;
mod figures;
mod livelock;
mod replay;
mod session;
mod translate;

use std::process::ExitCode;

use clap::Parser;

use arguments::{Arguments, Command};

use crate::check::Verdict;
use crate::input::Error;

/// The exit statuses, from the mildest to the one that overrides all others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    True,
    Unknown,
    False,
}

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::True => Self::True,
            Verdict::False => Self::False,
            Verdict::Unknown => Self::Unknown,
        }
    }
}

/// Runs `sogmc` with the arguments of the process.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    if arguments.verbose > 0 {
        let level = if arguments.verbose > 1 { tracing::Level::DEBUG } else { tracing::Level::INFO };
        let log = tracing_subscriber::fmt()
            .with_writer(std::io::stderr)
            .with_max_level(level)
            .with_target(false)
            .with_level(false);
        log.with_timer(tracing_subscriber::fmt::time::uptime()).log_internal_errors(false).init();
    }
    ExitCode::from(match run(&arguments.command) {
        Ok(Status::True) => 0,
        Ok(Status::False) => 1,
        Ok(Status::Unknown) => 3,
        Err(error) => {
            session::complain("error", &error);
            if error.is_limit() { 3 } else { 2 }
        }
    })
}

fn run(command: &Command) -> Result<Status, Error> {
    match command {
        Command::Check(arguments) => check::run(arguments),
        Command::Sog(arguments) => figures::sog(arguments),
        Command::States(arguments) => figures::states(arguments),
        Command::Livelock(arguments) => livelock::run(arguments),
        Command::Info(arguments) => figures::info(arguments),
        Command::Replay(arguments) => replay::run(arguments),
        Command::Translate(arguments) => translate::run(arguments),
    }
}
