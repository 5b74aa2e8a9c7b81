//! What a check has found.

use std::time::Duration;

use super::{Checker, NetRef};
use crate::budget::{Statistics, Stop};
use crate::logic::{Ending, Run};
use crate::net::{Fairness, Net, TransitionId};
use crate::portfolio::{Conclusion, Solution, Unknown};
use crate::sog::Drawing;

/// The answer to a property.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The property holds.
    True,
    /// The property does not hold.
    False,
    /// See [`Outcome::reason`].
    Unknown,
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.pad(match self {
            Self::True => "TRUE",
            Self::False => "FALSE",
            Self::Unknown => "UNKNOWN",
        })
    }
}

/// A verdict, with what backs it.
#[derive(Clone, Debug)]
pub struct Outcome<'a> {
    net: NetRef<'a>,
    id: String,
    verdict: Verdict,
    engine: &'static str,
    time: Duration,
    unknown: Option<(Unknown, String)>,
    pub(super) warnings: Vec<String>,
    /// The fairness that the verdict assumes.
    pub(crate) fair_transitions: Vec<(TransitionId, Fairness)>,
    pub(crate) run: Option<Run>,
    pub(crate) statistics: Statistics,
    pub(crate) drawing: Option<Drawing>,
}

impl<'a> Outcome<'a> {
    /// If `exists`, a violation makes the verdict TRUE.
    pub(super) fn new(checker: &Checker<'a>, id: &str, conclusion: Conclusion, exists: bool, time: Duration) -> Self {
        let Conclusion { solution, engine, statistics, drawing } = conclusion;
        let verdict = |holds: bool| if holds == exists { Verdict::False } else { Verdict::True };
        let (verdict, unknown, run) = match solution {
            Ok(Solution::Holds) => (verdict(true), None, None),
            Ok(Solution::Violated(counterexample)) if checker.portfolio.options.trace => {
                let run = counterexample.into_run();
                // A deadlock of a part of the net need not be one of the whole, and the target is reached by then.
                let run = if checker.net.is_partial {
                    Run { prefix: run.iter().collect(), ending: Ending::Open }
                } else {
                    run
                };
                (verdict(false), None, Some(run))
            }
            Ok(Solution::Violated(_)) => (verdict(false), None, None),
            Ok(Solution::Counted(_) | Solution::Unbounded(_) | Solution::Most(_) | Solution::Graph(_)) => {
                (Verdict::Unknown, Some(Stop::Bug.into()), None)
            }
            Err(unknown) => (Verdict::Unknown, Some(unknown), None),
        };
        Self {
            net: checker.net.clone(),
            id: id.into(),
            verdict,
            engine,
            time,
            unknown: unknown.map(|unknown| (unknown, unknown.to_string())),
            warnings: Vec::new(),
            fair_transitions: checker.portfolio.fair_transitions.clone(),
            run,
            statistics,
            drawing,
        }
    }

    /// What has stopped the check, if that is why the verdict is unknown.
    pub(super) fn stop(&self) -> Option<Stop> {
        if let Some((Unknown::Stopped(stop), _)) = self.unknown { Some(stop) } else { None }
    }

    /// The id of the property.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The answer.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// Why the verdict is [`Verdict::Unknown`].
    pub fn reason(&self) -> Option<&str> {
        self.unknown.as_ref().map(|(_, reason)| reason.as_str())
    }

    /// What makes a verdict less than it seems, such as a premise that never occurs.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The name of the engine that answered.
    pub fn engine(&self) -> &str {
        self.engine
    }

    /// The time spent on the property. Properties that are checked together share the time that passes.
    pub fn time(&self) -> Duration {
        self.time
    }

    /// The counterexample; or the witness, if the property asks whether a marking is reachable.
    pub fn trace(&self) -> Option<Trace<'_>> {
        self.run.as_ref().map(|run| Trace::new(&self.net, run))
    }
}

/// A run of the net, as transition ids. It has been fired, and evaluated against the formula.
#[derive(Clone, Copy, Debug)]
pub struct Trace<'a> {
    net: &'a Net,
    run: &'a Run,
}

impl<'a> Trace<'a> {
    pub(crate) fn new(net: &'a Net, run: &'a Run) -> Self {
        Self { net, run }
    }

    fn ids(&self, transitions: &[TransitionId]) -> Vec<&'a str> {
        transitions.iter().map(|transition| self.net.transitions.id(transition.0)).collect()
    }

    /// What fires first, from the initial marking.
    pub fn prefix(&self) -> Vec<&'a str> {
        self.ids(&self.run.prefix)
    }

    /// What then fires for ever. It is empty if the run ends in a deadlock, and there is none if
    /// every continuation of the prefix will do.
    pub fn cycle(&self) -> Option<Vec<&'a str>> {
        (self.run.ending != Ending::Open).then(|| self.ids(self.run.cycle()))
    }
}
