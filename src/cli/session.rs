//! What all commands share: the clock, the budget, the net, and the two output streams.

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use super::arguments::Input;
use super::progress;
use crate::budget::Budget;
use crate::check::Options;
use crate::input::{Error, Source};
use crate::net::{Net, ReadOptions, read};
use crate::output::json::Object;
use crate::output::text;

/// The status of a process that SIGPIPE has ended.
pub(super) const PIPE_CLOSED: u8 = 141;

static HAS_FILES_TO_WRITE: AtomicBool = AtomicBool::new(false);
static HAS_LOST_OUTPUT: AtomicBool = AtomicBool::new(false);

pub(super) struct Session<'a> {
    input: &'a Input,
    pub start: Instant,
    pub options: Options,
    /// With no deadline.
    pub budget: Budget,
    /// For reading, which counts towards the time of the first job.
    pub reading: Budget,
}

impl<'a> Session<'a> {
    pub fn new(input: &'a Input, configure: impl FnOnce(&mut Options)) -> Result<Self, Error> {
        let (start, limits) = (Instant::now(), &input.limits);
        let mut options =
            Options { timeout: limits.timeout, memory: limits.memory, seed: limits.seed, ..Options::default() };
        options.threads = limits.threads.unwrap_or(options.threads);
        configure(&mut options);
        options.validate()?;
        let budget = Budget::new(options.memory);
        let interrupted = budget.clone();
        // The first Ctrl-C ends each job as UNKNOWN. With no handler, the system ends the process.
        let _ =
            ctrlc::set_handler(
                move || if interrupted.is_cancelled() { std::process::exit(130) } else { interrupted.cancel() },
            );
        progress::start(budget.clone(), start);
        Ok(Self { input, start, reading: budget.within(options.timeout), options, budget })
    }

    pub fn net(&self) -> Result<Net, Error> {
        self.net_within(&self.reading)
    }

    pub fn net_within(&self, budget: &Budget) -> Result<Net, Error> {
        budget.pulse().enter("reading the net");
        let options = ReadOptions::default().skeleton(self.input.skeleton);
        let options = self.input.net.into_iter().fold(options, ReadOptions::net);
        let net = read::net(&Source::open(&self.input.path, budget)?, &options, budget)?;
        net.warnings().iter().for_each(|warning| complain("warning", warning));
        tracing::info!(
            "read {} places, {} transitions and {} arcs",
            net.places.len(),
            net.transitions.len(),
            net.arcs.len()
        );
        Ok(net)
    }

    /// Prints a result: as JSON if that was asked for, and else as `for_people` has it.
    pub fn emit(&self, object: Object, for_people: impl FnOnce(&Object) -> String) -> Result<(), Error> {
        if let Some(statistics) = object.get("statistics").filter(|_| tracing::enabled!(tracing::Level::INFO)) {
            tracing::info!("{}", text::plain(statistics));
        }
        print(&if self.input.json { serde_json::Value::Object(object).to_string() } else { for_people(&object) })
    }
}

/// From now on, the work goes on when the reader of the output has closed the pipe.
pub(super) fn outlast_the_reader() {
    HAS_FILES_TO_WRITE.store(true, Relaxed);
}

pub(super) fn has_lost_output() -> bool {
    HAS_LOST_OUTPUT.load(Relaxed)
}

pub(super) fn print(text: &str) -> Result<(), Error> {
    let mut out = anstream::stdout();
    match progress::aside(|| writeln!(out, "{}", text.trim_end()).and_then(|()| out.flush())) {
        Err(cause) if cause.kind() == std::io::ErrorKind::BrokenPipe => {
            if !HAS_FILES_TO_WRITE.load(Relaxed) {
                std::process::exit(PIPE_CLOSED.into());
            }
            HAS_LOST_OUTPUT.store(true, Relaxed);
            Ok(())
        }
        written => written.map_err(|cause| Error::in_file("standard output", cause)),
    }
}

pub(super) fn complain(severity: &str, message: &dyn std::fmt::Display) {
    let style = anstyle::Style::new().bold();
    let _ = progress::aside(|| writeln!(anstream::stderr(), "{style}{severity}:{style:#} {message}"));
}
