//! Deadline, memory limit and cancellation, polled by every long loop.

mod memory;
mod pulse;
mod report;
mod turns;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use memory::Memory;
pub(crate) use pulse::{Gauge, Pulse};
pub(crate) use report::{Figure, Figures, Report};
use turns::Ticket;
pub(crate) use turns::Turns;

/// Why a computation ended without its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Stop {
    #[error("time limit")]
    Time,
    #[error("memory limit")]
    Memory,
    #[error("interrupted")]
    Cancelled,
    #[error("token limit: a place would hold more than 4294967295 tokens")]
    Tokens,
    #[error("state limit: the search has run out of 32-bit state numbers")]
    States,
    #[error("formula limit: the automaton is too large")]
    Automaton,
    #[error("the system refused to start a thread")]
    Thread,
    /// A bounded attempt has used its share of work, and may be resumed.
    #[error("work limit")]
    Work,
    /// The decision diagrams must be collected before the operation goes on.
    #[error("memory limit")]
    Collect,
    /// A marking does not fit the chosen encoding, and a wider one must be tried.
    #[error("a marking does not fit its encoding")]
    Encoding,
    #[error("internal error: an engine's counterexample does not hold up")]
    Internal,
}

/// The result of a computation that a [`Budget`] can end.
pub(crate) type Run<T> = Result<T, Stop>;

/// What a computation may spend. Clones are the same budget; a child also ends with its parent.
#[derive(Clone)]
pub(crate) struct Budget(Arc<Limits>);

struct Limits {
    parent: Option<Budget>,
    deadline: Option<Instant>,
    cancelled: AtomicBool,
    memory: Arc<Memory>,
    pulse: Arc<Pulse>,
    report: Arc<Report>,
    ticket: Option<Arc<Ticket>>,
}

impl Budget {
    /// A budget with no deadline. With no `memory`, most of the machine's is allowed.
    pub fn new(memory: Option<u64>) -> Self {
        Self(Arc::new(Limits {
            parent: None,
            deadline: None,
            cancelled: AtomicBool::new(false),
            memory: Arc::new(Memory::new(memory)),
            pulse: Arc::default(),
            report: Arc::default(),
            ticket: None,
        }))
    }

    /// A part of this budget that can be cancelled alone.
    pub fn child(&self) -> Self {
        Self(Arc::new(self.limits()))
    }

    /// A child that ends after `time` at the latest.
    pub fn within(&self, time: Option<Duration>) -> Self {
        let deadline = time.and_then(|time| Instant::now().checked_add(time));
        Self(Arc::new(Limits { deadline: deadline.into_iter().chain(self.0.deadline).min(), ..self.limits() }))
    }

    /// A child with an empty report of its own.
    pub fn reporting_apart(&self) -> Self {
        Self(Arc::new(Limits { report: Arc::default(), ..self.limits() }))
    }

    /// Runs a job that works only while it holds one of the turns, with a report of its own. It
    /// must hold no lock, when it polls its budget, that another such job may wait for.
    pub fn taking_turns<T>(&self, turns: &Arc<Turns>, weight: f64, job: impl FnOnce(&Self) -> T) -> T {
        let ticket = Arc::new(turns.ticket(weight));
        let result =
            job(&Self(Arc::new(Limits { ticket: Some(ticket.clone()), report: Arc::default(), ..self.limits() })));
        ticket.leave();
        result
    }

    fn limits(&self) -> Limits {
        Limits {
            parent: Some(self.clone()),
            deadline: self.0.deadline,
            cancelled: AtomicBool::new(false),
            memory: self.0.memory.clone(),
            pulse: self.0.pulse.clone(),
            report: self.0.report.clone(),
            ticket: self.0.ticket.clone(),
        }
    }

    pub fn pulse(&self) -> &Pulse {
        &self.0.pulse
    }

    pub fn memory_in_use(&self) -> usize {
        self.0.memory.resident()
    }

    pub fn report(&self) -> &Report {
        &self.0.report
    }

    pub fn cancel(&self) {
        self.0.cancelled.store(true, Relaxed);
    }

    pub fn is_cancelled(&self) -> bool {
        self.0.cancelled.load(Relaxed) || self.0.parent.as_ref().is_some_and(Self::is_cancelled)
    }

    pub fn time_left(&self) -> Option<Duration> {
        self.0.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    pub fn check(&self) -> Run<()> {
        let now = Instant::now();
        if let Some(ticket) = &self.0.ticket {
            ticket.wait(now, || self.is_cancelled() || self.time_left() == Some(Duration::ZERO));
        }
        if self.0.deadline.is_some_and(|deadline| now >= deadline) {
            return Err(Stop::Time);
        }
        if self.is_cancelled() {
            return Err(Stop::Cancelled);
        }
        self.0.memory.poll(now)
    }

    /// Asks before a large allocation whether `bytes` more still fit.
    pub fn reserve(&self, bytes: usize) -> Run<()> {
        self.0.memory.reserve(bytes)
    }

    pub fn memory_limit(&self) -> usize {
        self.0.memory.limit()
    }

    /// Has the memory in use count towards the peak. Call before freeing a large table.
    pub fn sample_memory(&self) {
        self.0.memory.peak();
    }

    /// The report's figures, and the most memory that the process was seen to hold.
    pub fn figures(&self) -> Figures {
        self.report().count("peak_memory", self.0.memory.peak());
        self.report().figures()
    }

    pub fn meter(&self) -> Meter {
        Meter { budget: self.clone(), left: Meter::PERIOD }
    }
}

/// Polls a budget from a hot loop, once in so many units of work.
pub(crate) struct Meter {
    budget: Budget,
    left: usize,
}

impl Meter {
    /// A unit is some tens of nanoseconds, so a poll comes several times a millisecond.
    const PERIOD: usize = 2048;

    #[inline]
    pub fn tick(&mut self) -> Run<()> {
        self.spend(1)
    }

    #[inline]
    pub fn spend(&mut self, work: usize) -> Run<()> {
        if work < self.left {
            self.left -= work;
            return Ok(());
        }
        self.left = Self::PERIOD;
        self.budget.check()
    }

    pub fn budget(&self) -> &Budget {
        &self.budget
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_child_ends_with_its_parent_but_not_the_reverse() {
        let parent = Budget::new(None);
        let (first, second) = (parent.child(), parent.child());
        first.cancel();
        assert_eq!((first.check(), second.check()), (Err(Stop::Cancelled), Ok(())));
        parent.cancel();
        assert_eq!(second.check(), Err(Stop::Cancelled));
    }

    #[test]
    fn a_child_cannot_outlast_its_parent() {
        let over = Budget::new(None).within(Some(Duration::ZERO));
        assert_eq!(over.within(Some(Duration::MAX)).check(), Err(Stop::Time));
    }

    #[test]
    fn an_allocation_past_the_limit_is_refused() {
        assert_eq!(Budget::new(Some(1 << 30)).reserve(1 << 31), Err(Stop::Memory));
    }
}
