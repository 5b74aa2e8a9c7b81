//! The entry point: picks an engine, runs it under a budget, and validates what it finds.

mod observation;
mod options;
mod outcome;
mod validate;

use std::sync::Arc;
use std::time::Instant;

pub use observation::Sog;
pub use options::{Engine, Options};
pub use outcome::{Outcome, Trace, Verdict};
pub(crate) use validate::violates;

use crate::automaton::{Kind, Translation};
use crate::budget::{Budget, Run, Stop};
use crate::dd::{Effort, Figures, Spaces};
use crate::emptiness::Search;
use crate::input::Error;
use crate::logic::{Answer, Property};
use crate::net::Net;
use crate::sog::{Construction, Drawing};
use crate::symbolic;

/// Checks properties of one net, and keeps what depends only on the net from one to the next.
pub struct Checker<'a> {
    net: &'a Net,
    options: Options,
    budget: Budget,
    spaces: Spaces,
}

/// Why there is no verdict.
enum Unknown {
    Stopped(Stop),
    /// The engine cannot take the formula.
    Unfit(&'static str),
}

impl From<Stop> for Unknown {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

impl<'a> Checker<'a> {
    /// A checker with the default options.
    pub fn new(net: &'a Net) -> Self {
        Self::within(net, Options::default(), Budget::new(None))
    }

    /// Fails if the options cannot work together.
    pub fn with_options(net: &'a Net, options: Options) -> Result<Self, Error> {
        options.validate()?;
        let budget = Budget::new(options.memory);
        Ok(Self::within(net, options, budget))
    }

    pub(crate) fn within(net: &'a Net, options: Options, budget: Budget) -> Self {
        Self { net, options, budget, spaces: Spaces::new(Arc::new(net.rules.clone())) }
    }

    /// Decides whether every run of the net satisfies the property.
    pub fn check(&self, property: &Property) -> Outcome<'a> {
        self.check_since(property, Instant::now(), None)
    }

    /// The budget of a job whose time has run since `start`.
    pub(crate) fn budget_since(&self, start: Instant) -> Budget {
        self.budget
            .reporting_apart()
            .within(self.options.timeout.map(|timeout| timeout.saturating_sub(start.elapsed())))
    }

    pub(crate) fn check_since(
        &self,
        property: &Property,
        start: Instant,
        drawing: Option<&mut Drawing>,
    ) -> Outcome<'a> {
        let budget = self.budget_since(start);
        let mut engine = self.options.engine;
        let answer = self.decide(property, &mut engine, drawing, &budget);
        Outcome::new(self.net, &property.id, property.query.exists, engine.name(), answer, start.elapsed(), &budget)
    }

    fn decide(
        &self,
        property: &Property,
        engine: &mut Engine,
        mut drawing: Option<&mut Drawing>,
        budget: &Budget,
    ) -> Result<Answer, Unknown> {
        if property.net != self.net.identity {
            return Err(Unknown::Unfit("the property was read for another net"));
        }
        let translation = Translation::new(&property.query.formula, budget)?;
        let kind = if *engine == Engine::Symbolic { Kind::StepCounting } else { translation.kind(budget)? };
        if *engine == Engine::Auto {
            *engine = if kind == Kind::StepCounting { Engine::Symbolic } else { Engine::Sog };
        }
        let (options, threads) = (&self.options, self.options.threads);
        let answer = match engine {
            Engine::Sog if kind == Kind::StepCounting => {
                return Err(Unknown::Unfit("the formula is not stutter-invariant"));
            }
            Engine::Sog => self.spaces.run(Effort::Brief, threads, budget, |space| {
                let search = Search { seed: options.seed, want_lasso: options.trace };
                self.construction().check(space, &translation, kind, &search, drawing.as_deref_mut(), budget)
            })?,
            _ => self.spaces.run(Effort::Brief, threads, budget, |space| {
                let pool = (threads > 1).then(|| space.pool(threads)).transpose()?;
                symbolic::check(space.sets(budget, pool.as_ref()), &translation, options.trace)
            })?,
        };
        if let Answer::Violated(Some(steps)) = &answer {
            validate::confirm(steps, &property.query.formula, &self.net.rules, budget)?;
        }
        Ok(answer)
    }

    fn construction(&self) -> Construction {
        Construction { builder: self.options.builder, threads: self.options.threads }
    }

    pub(crate) fn states(&self, budget: &Budget) -> Run<Figures> {
        self.spaces.run(Effort::Reachable, self.options.threads, budget, |space| {
            let sets = space.sets(budget, None);
            sets.figures(&sets.reachable()?)
        })
    }
}

#[cfg(test)]
mod tests;
