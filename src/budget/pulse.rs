//! What is going on right now, for a progress line to show.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

#[derive(Clone, Copy)]
pub(crate) enum Gauge {
    Aggregates,
    Markings,
    Nodes,
}

#[derive(Default)]
pub(crate) struct Pulse {
    /// What is being worked on, and what is being done with it.
    phase: Mutex<(String, &'static str)>,
    gauges: [AtomicU64; 3],
}

impl Pulse {
    /// Starts on a new job.
    pub fn begin(&self, job: &str) {
        *self.phase.lock().unwrap_or_else(PoisonError::into_inner) = (job.into(), "starting");
        self.gauges.iter().for_each(|gauge| gauge.store(0, Relaxed));
    }

    pub fn enter(&self, phase: &'static str) {
        self.phase.lock().unwrap_or_else(PoisonError::into_inner).1 = phase;
    }

    pub fn show(&self, gauge: Gauge, count: usize) {
        self.gauges[gauge as usize].store(count as u64, Relaxed);
    }

    /// The phase, and the gauges that have moved.
    pub fn read(&self) -> (String, impl Iterator<Item = (&'static str, u64)>) {
        let (job, phase) = &*self.phase.lock().unwrap_or_else(PoisonError::into_inner);
        let counts =
            ["aggregates", "markings", "nodes"].into_iter().zip(self.gauges.iter().map(|gauge| gauge.load(Relaxed)));
        (
            if job.is_empty() { (*phase).into() } else { format!("{job}: {phase}") },
            counts.filter(|&(_, count)| count > 0),
        )
    }
}
