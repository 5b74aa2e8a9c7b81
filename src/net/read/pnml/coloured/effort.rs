//! The work of unfolding, and the ways in which evaluating a term can fail.

use crate::budget::{Budget, Meter};
use crate::input::{Error, Source, limits};

/// Counts the work of unfolding against its limit and the budget.
pub(super) struct Effort<'a> {
    meter: Meter,
    left: u64,
    pub source: &'a Source,
    /// Of the node that is being unfolded.
    pub offset: usize,
}

impl<'a> Effort<'a> {
    pub fn new(source: &'a Source, budget: &Budget) -> Self {
        Self { meter: budget.meter(), left: limits::UNFOLDING_STEPS, source, offset: 0 }
    }

    /// For work that only the budget bounds.
    pub fn unlimited(source: &'a Source, budget: &Budget) -> Self {
        Self { left: u64::MAX, ..Self::new(source, budget) }
    }

    #[inline]
    pub fn spend(&mut self, steps: u64) -> Result<(), Error> {
        self.left = self.left.checked_sub(steps).ok_or_else(|| self.too_large(limits::UNFOLDING_STEPS, "steps"))?;
        self.poll(steps as usize)
    }

    /// Heeds the budget during work that is part of a step.
    #[inline]
    pub fn poll(&mut self, work: usize) -> Result<(), Error> {
        Ok(self.meter.spend(work)?)
    }

    #[cold]
    pub fn too_large(&self, limit: u64, of: &str) -> Error {
        self.source.error(self.offset, format!("the unfolding is over the limit of {limit} {of}")).for_size()
    }
}

/// Why a term has no value.
pub(super) enum Fault {
    /// It has none under this binding, as with a division by zero. That refuses the net only if the
    /// binding could otherwise fire.
    Undefined(Box<Undefined>),
    /// A limit was reached.
    Stopped(Error),
}

pub(super) struct Undefined {
    /// Of the operator at fault.
    pub offset: usize,
    pub cause: String,
}

pub(super) type Evaluated<T> = Result<T, Fault>;

impl Fault {
    #[cold]
    pub fn undefined(offset: usize, cause: impl Into<String>) -> Self {
        Self::Undefined(Box::new(Undefined { offset, cause: cause.into() }))
    }

    /// The refusal for a term that has no variables.
    pub fn refusal(self, source: &Source) -> Error {
        match self {
            Self::Undefined(undefined) => source.error(undefined.offset, undefined.cause),
            Self::Stopped(error) => error,
        }
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Stopped(error)
    }
}
