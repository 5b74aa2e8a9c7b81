//! The memory limit, held against the resident size of the process.
//!
//! Measuring the process, not adding up allocations, also covers what dependencies allocate.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use super::{Run, Stop};

/// A thread touches at most a few tens of megabytes between two samples.
const SAMPLE_MICROSECONDS: u64 = 4_000;
/// Smaller allocations are left to the next sample.
const SMALL: usize = 1 << 20;

pub(super) struct Memory {
    limit: usize,
    created: Instant,
    next_sample: AtomicU64,
    peak: AtomicUsize,
}

impl Memory {
    pub fn new(limit: Option<u64>) -> Self {
        let limit = limit.unwrap_or_else(|| installed() / 10 * 8);
        Self {
            limit: usize::try_from(limit).unwrap_or(usize::MAX),
            created: Instant::now(),
            next_sample: AtomicU64::new(SAMPLE_MICROSECONDS),
            peak: AtomicUsize::new(0),
        }
    }

    pub fn limit(&self) -> usize {
        self.limit
    }

    pub fn peak(&self) -> usize {
        self.resident().max(self.peak.load(Relaxed))
    }

    pub fn resident(&self) -> usize {
        let bytes = memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem);
        self.peak.fetch_max(bytes, Relaxed);
        bytes
    }

    pub fn poll(&self, now: Instant) -> Run<()> {
        let age = now.duration_since(self.created).as_micros() as u64;
        if age < self.next_sample.load(Relaxed) {
            return Ok(());
        }
        self.next_sample.store(age + SAMPLE_MICROSECONDS, Relaxed);
        if self.resident() > self.limit { Err(Stop::Memory) } else { Ok(()) }
    }

    pub fn reserve(&self, bytes: usize) -> Run<()> {
        if bytes >= SMALL && self.resident().saturating_add(bytes) > self.limit {
            return Err(Stop::Memory);
        }
        Ok(())
    }
}

/// The machine's memory, or the container's share of it.
fn installed() -> u64 {
    const IF_UNKNOWN: u64 = 4 << 30;
    static BYTES: OnceLock<u64> = OnceLock::new();
    *BYTES.get_or_init(|| {
        let mut system = sysinfo::System::new();
        system.refresh_memory();
        match system.total_memory() {
            0 => IF_UNKNOWN,
            total => system.cgroup_limits().map_or(total, |group| group.total_memory.min(total)),
        }
    })
}
