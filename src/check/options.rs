//! How to check.

use std::time::Duration;

use crate::input::Error;
use crate::sog::Builder;

/// The method that decides a formula.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Engine {
    /// Whichever suits the formula
    #[default]
    Auto,
    /// The symbolic observation graph; for stutter-invariant formulas
    Sog,
    /// Fixpoints over sets of markings; for any formula
    Symbolic,
}

impl Engine {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Sog => "sog",
            Self::Symbolic => "symbolic",
        }
    }
}

/// The settings of a [`Checker`](crate::Checker). Start from the default, and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The method that decides a formula.
    pub engine: Engine,
    /// How the threads share the building of a SOG.
    pub builder: Builder,
    /// The most working threads; by default, one for each core.
    pub threads: usize,
    /// The time for each formula.
    pub timeout: Option<Duration>,
    /// The bytes that the whole process may hold; by default, four fifths of the machine's.
    pub memory: Option<u64>,
    /// Starts the random choices of the searches.
    pub seed: u64,
    /// Whether a violation comes with a run.
    pub trace: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            engine: Engine::default(),
            builder: Builder::default(),
            threads: std::thread::available_parallelism().map_or(1, usize::from).min(Self::MOST_THREADS),
            timeout: None,
            memory: None,
            seed: 0,
            trace: true,
        }
    }
}

impl Options {
    const MOST_THREADS: usize = 1024;

    pub(crate) fn validate(&self) -> Result<(), Error> {
        if !(1..=Self::MOST_THREADS).contains(&self.threads) {
            return Err(Error::new(format!("the number of threads must be from 1 to {}", Self::MOST_THREADS)));
        }
        Ok(())
    }
}
