//! The line that shows, on a terminal only, what a long run is doing.

use std::io::IsTerminal;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::budget::Budget;

/// A run that is over by then shows nothing.
const DELAY: Duration = Duration::from_millis(500);
const PERIOD: Duration = Duration::from_millis(200);

static LINE: OnceLock<ProgressBar> = OnceLock::new();

pub(super) fn start(budget: Budget, start: Instant) {
    if !std::io::stderr().is_terminal() || tracing::enabled!(tracing::Level::INFO) {
        return;
    }
    let line = LINE.get_or_init(|| {
        ProgressBar::no_length()
            .with_style(ProgressStyle::with_template("{wide_msg}").unwrap_or_else(|_| ProgressStyle::default_spinner()))
    });
    // Without this thread there is just no line.
    let _ = std::thread::Builder::new().spawn(move || {
        std::thread::sleep(DELAY);
        while !line.is_finished() {
            let (phase, counts) = budget.pulse().read();
            let counts =
                counts.map(|(what, count)| format!(", {} {what}", indicatif::HumanCount(count))).collect::<String>();
            let memory = indicatif::HumanBytes(budget.memory_in_use() as u64);
            line.set_message(format!(
                "{}{counts}, {memory}, {:.0} s",
                phase.replace(char::is_control, " "),
                start.elapsed().as_secs_f64()
            ));
            std::thread::sleep(PERIOD);
        }
    });
}

/// Takes the line away while something else is printed.
pub(super) fn aside<T>(print: impl FnOnce() -> T) -> T {
    match LINE.get() {
        Some(line) => line.suspend(print),
        None => print(),
    }
}

pub(super) fn stop() {
    LINE.get().into_iter().for_each(ProgressBar::finish_and_clear);
}
