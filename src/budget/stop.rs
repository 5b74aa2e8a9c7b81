//! Why a computation ends without its result.

use serde::{Deserialize, Serialize};

/// A resource that has run out. It is an honest reason for UNKNOWN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error, Serialize, Deserialize)]
pub(crate) enum Limit {
    #[error("time limit")]
    Time,
    #[error("memory limit")]
    Memory,
    #[error("token limit: a place would hold more than 4294967295 tokens")]
    Tokens,
    #[error("state limit: the search has run out of 32-bit state numbers")]
    States,
    #[error("formula limit: the automaton is too large")]
    Automaton,
    #[error(
        "trace limit: the counterexample is too long to write down; a check without traces, or without reductions, may answer"
    )]
    Trace,
    #[error("the system refused to start a thread")]
    Threads,
}

/// A signal that unwinds a computation to a caller, which changes something and calls it again.
/// One that reaches a user is a bug.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Retry {
    /// A bounded attempt has used its share of work, and may be resumed.
    Later,
    /// The decision diagrams must be collected before the operation goes on.
    AfterCollection,
    /// A marking does not fit the chosen encoding, so a wider one must be tried.
    WiderEncoding,
    /// The scheduler has offered the threads that the solver was waiting for.
    MoreThreads,
}

/// The payloads are small, because every diagram operation returns one of these or a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error, Serialize, Deserialize)]
pub(crate) enum Stop {
    #[error("{0}")]
    Limit(Limit),
    /// The result is no longer wanted.
    #[error("interrupted")]
    Cancelled,
    #[error("internal error: nothing has taken up the signal {0:?}")]
    Retry(Retry),
    /// Something that the code relies on is not so, such as that a counterexample replays.
    #[error("internal error: an engine's result does not hold up")]
    Bug,
}

/// The result of a computation that may be stopped.
pub(crate) type Stoppable<T> = Result<T, Stop>;
