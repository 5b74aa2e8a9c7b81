//! Lets more jobs run than there are threads to run them, by turns.
//!
//! Each job has a thread of its own, and works only while it holds one of the turns. It hands its
//! turn over when it polls its budget, so no job has to be written in steps or started again. The
//! next turn goes to the job that has had the least time for its weight.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// A turn lasts a quarter of the time that the race has run, within these bounds.
const SLICE: (Duration, Duration) = (Duration::from_millis(2), Duration::from_millis(40));

struct Job {
    weight: f64,
    /// Seconds had, divided by the weight.
    had: f64,
    /// Since when it has held a turn, if it does.
    since: Option<Instant>,
    is_waiting: bool,
}

struct State {
    free: usize,
    jobs: Vec<Job>,
}

pub(crate) struct Turns {
    state: Mutex<State>,
    changed: Condvar,
    start: Instant,
}

/// One job's claim to turns.
pub(super) struct Ticket {
    turns: Arc<Turns>,
    job: usize,
    /// Microseconds from the start at which its turn ends.
    until: AtomicU64,
}

impl State {
    fn stop(&mut self, job: usize) {
        let job = &mut self.jobs[job];
        if let Some(since) = job.since.take() {
            job.had += since.elapsed().as_secs_f64() / job.weight;
            self.free += 1;
        }
    }

    fn deal(&mut self) {
        while self.free > 0
            && let Some(next) = self.jobs.iter_mut().filter(|job| job.is_waiting).min_by(|a, b| a.had.total_cmp(&b.had))
        {
            (next.is_waiting, next.since) = (false, Some(Instant::now()));
            self.free -= 1;
        }
    }
}

impl Turns {
    pub fn new(threads: usize) -> Arc<Self> {
        Arc::new(Self {
            state: Mutex::new(State { free: threads, jobs: Vec::new() }),
            changed: Condvar::new(),
            start: Instant::now(),
        })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn ticket(self: &Arc<Self>, weight: f64) -> Ticket {
        let mut state = self.state();
        state.jobs.push(Job { weight, had: 0.0, since: None, is_waiting: false });
        Ticket { turns: self.clone(), job: state.jobs.len() - 1, until: AtomicU64::new(0) }
    }

    /// Wakes the waiting jobs, so that they see that they are cancelled.
    pub fn wake(&self) {
        let _state = self.state();
        self.changed.notify_all();
    }
}

impl Ticket {
    /// Returns when the job holds a turn, or `is_over`.
    pub fn wait(&self, now: Instant, is_over: impl Fn() -> bool) {
        let turns = &self.turns;
        if (now.duration_since(turns.start).as_micros() as u64) < self.until.load(Relaxed) {
            return;
        }
        let mut state = turns.state();
        state.stop(self.job);
        state.jobs[self.job].is_waiting = true;
        state.deal();
        if state.jobs[self.job].is_waiting {
            turns.changed.notify_all();
        }
        while state.jobs[self.job].is_waiting && !is_over() {
            state = turns.changed.wait_timeout(state, SLICE.1).unwrap_or_else(PoisonError::into_inner).0;
        }
        let age = turns.start.elapsed();
        self.until.store((age + (age / 4).clamp(SLICE.0, SLICE.1)).as_micros() as u64, Relaxed);
    }

    pub fn leave(&self) {
        let mut state = self.turns.state();
        state.stop(self.job);
        state.jobs[self.job].is_waiting = false;
        state.deal();
        self.turns.changed.notify_all();
    }
}
