//! What can be asked of a net, and what comes back.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use crate::budget::{Limit, Statistics, Stop};
use crate::dd::Figures;
use crate::evidence::{Counterexample, Pump};
use crate::logic::{Formula, Peak};
use crate::sog::Drawing;

#[derive(Clone)]
pub(crate) enum Question {
    /// Whether every fair run satisfies the formula.
    Ltl(Arc<Formula>),
    /// The same, decided on the SOG, with a drawing of what the check has explored.
    DrawnLtl(Arc<Formula>),
    /// Whether every cycle makes progress. The formula is `G F progress`, over one state atom and
    /// one transition atom. If `strict`, a livelock has the fewest progress steps before it.
    Livelock { formula: Arc<Formula>, strict: bool },
    /// The figures of the state space.
    Count,
    /// One of them, which is often known long before the others.
    Most(Peak),
    /// The whole SOG that observes a formula's atoms; `with_sizes`, the markings of each aggregate too.
    Graph { atoms: Arc<Formula>, with_sizes: bool },
}

impl Question {
    pub fn formula(&self) -> Option<&Formula> {
        match self {
            Self::Ltl(formula) | Self::DrawnLtl(formula) | Self::Livelock { formula, .. } => Some(formula),
            Self::Count | Self::Most(_) | Self::Graph { .. } => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct GoalId(pub(super) usize);

/// A question that a scheduler is working on, as its solvers see it.
pub(super) struct Goal {
    pub id: GoalId,
    pub question: Question,
    /// Whether somebody will read a counterexample, so that it is worth shortening.
    pub shows_trace: bool,
    /// What has answered the question, while it is being shortened.
    pub counterexample: OnceLock<Counterexample>,
    /// What is known so far of a maximum.
    pub at_least: AtomicU64,
    pub at_most: AtomicU64,
    is_settled: AtomicBool,
}

impl Goal {
    pub fn new(id: GoalId, question: Question, shows_trace: bool) -> Self {
        Self {
            id,
            question,
            shows_trace,
            counterexample: OnceLock::new(),
            at_least: AtomicU64::new(0),
            at_most: AtomicU64::new(u64::MAX),
            is_settled: AtomicBool::new(false),
        }
    }

    pub fn is_open(&self) -> bool {
        !self.is_settled.load(Relaxed)
    }

    /// Tells the solvers that serve several goals that this one needs no more work.
    pub fn settle(&self) {
        self.is_settled.store(true, Relaxed);
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Solution {
    Holds,
    Violated(Counterexample),
    Counted(Figures),
    Unbounded(Pump),
    Most(u64),
    Graph(Drawing),
}

/// Why there is no solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unknown {
    Stopped(Stop),
    /// The engine cannot take the question.
    Unfit(&'static str),
}

impl Unknown {
    /// When several solvers have dropped out, the reason with the highest rank is the one to give.
    pub(super) fn rank(self) -> u8 {
        match self {
            Self::Stopped(Stop::Cancelled) => 0,
            Self::Unfit(_) | Self::Stopped(Stop::Limit(Limit::Threads)) => 1,
            Self::Stopped(Stop::Limit(Limit::Tokens | Limit::Trace)) => 3,
            Self::Stopped(Stop::Limit(_)) => 2,
            Self::Stopped(Stop::Bug | Stop::Retry(_)) => 4,
        }
    }
}

impl From<Stop> for Unknown {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

impl std::fmt::Display for Unknown {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Stopped(stop) => stop.fmt(out),
            Self::Unfit(reason) => out.write_str(reason),
        }
    }
}

/// The end of the work on a goal.
pub(crate) struct Conclusion {
    pub solution: Result<Solution, Unknown>,
    /// What has answered, as results name it; or if nothing has, the engine that was asked for.
    pub engine: &'static str,
    pub statistics: Statistics,
    /// For [`Question::DrawnLtl`].
    pub drawing: Option<Drawing>,
}

impl Conclusion {
    pub fn unknown(reason: Unknown, engine: &'static str) -> Self {
        Self { solution: Err(reason), engine, statistics: Statistics::new(), drawing: None }
    }
}
