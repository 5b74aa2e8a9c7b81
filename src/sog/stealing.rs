//! The builder of the paper's Algorithm 1: when the checker asks for an aggregate's successors,
//! they are forked as tasks, and so are the diagram operations inside them.

use std::time::Instant;

use super::aggregates::{AggregateId, Aggregates};
use super::system::Build;
use crate::budget::{Budget, Figure, Run, Stop};
use crate::dd::Sets;
use crate::store::sync::{AtomicU64, Condvar, Mutex, Relaxed, lock, wait_briefly};

struct Stealing<'a> {
    aggregates: &'a Aggregates<'a>,
    budget: &'a Budget,
    pool: rayon::ThreadPool,
    /// For each thread, the nanoseconds in the jobs that it began.
    worked: Vec<AtomicU64>,
    /// Why a request failed. Checkers that wait for another's request watch this.
    failure: Mutex<Option<Stop>>,
    request_done: Condvar,
}

pub(super) fn run<T>(
    aggregates: &Aggregates<'_>,
    threads: usize,
    budget: &Budget,
    explore: impl FnOnce(&dyn Build) -> Run<T>,
) -> Run<T> {
    let builder = Stealing {
        aggregates,
        budget,
        pool: aggregates.space.pool(threads)?,
        worked: (0..threads).map(|_| AtomicU64::new(0)).collect(),
        failure: Mutex::new(None),
        request_done: Condvar::new(),
    };
    let result = explore(&builder);
    let worked = builder.worked.iter().map(|worked| worked.load(Relaxed) as f64 / 1e9).collect();
    budget.report().set("thread_work", Figure::SecondsEach(worked));
    result
}

impl Stealing<'_> {
    /// With `onward`, also builds each aggregate that is found.
    fn fork(&self, aggregate: AggregateId, onward: bool) -> Run<()> {
        let sets = self.sets(self.budget);
        sets.fork_jobs(self.aggregates.start(aggregate), |job| {
            let worked = &self.worked[self.pool.current_thread_index().unwrap_or(0)];
            let (start, before) = (Instant::now(), worked.load(Relaxed));
            let progress = self.aggregates.perform(job, sets);
            // A thread that waits inside a job may run others, which must not count twice.
            worked.store(before + start.elapsed().as_nanos() as u64, Relaxed);
            let mut progress = progress?;
            progress
                .jobs
                .extend(progress.found.iter().filter(|_| onward).flat_map(|&found| self.aggregates.start(found)));
            Ok(progress.jobs)
        })
    }
}

impl Build for Stealing<'_> {
    fn sets<'a>(&'a self, budget: &'a Budget) -> Sets<'a> {
        self.aggregates.space.sets(budget, Some(&self.pool))
    }

    fn build(&self, aggregate: AggregateId, _: &Budget) -> Run<()> {
        let outcome = self.fork(aggregate, false);
        let mut failure = lock(&self.failure);
        *failure = failure.or(outcome.err());
        self.request_done.notify_all();
        while self.aggregates.get(aggregate).expansion.get().is_none() {
            failure.map_or(Ok(()), Err)?;
            failure = wait_briefly(&self.request_done, &self.failure, failure);
        }
        Ok(())
    }

    fn build_all(&self, aggregate: AggregateId) -> Run<()> {
        self.fork(aggregate, true)
    }
}
