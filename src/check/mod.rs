//! The entry point: picks an engine, runs it under a budget, and validates what it finds.

mod engines;
mod livelock;
mod observation;
mod options;
mod outcome;
mod reduction;
mod validate;

use std::sync::Arc;
use std::time::Instant;

use engines::{Job, Model};
pub use observation::Sog;
pub use options::{Engine, Options};
pub use outcome::{Outcome, Trace, Verdict};
pub use reduction::Por;
pub(crate) use validate::violates;

use crate::automaton::{Kind, Translation};
use crate::budget::{Budget, Run, Stop};
use crate::dd::Figures;
use crate::input::Error;
use crate::logic::{Answer, Property};
use crate::net::Net;
use crate::sog::Drawing;

/// Checks properties of one net, and keeps what depends only on the net from one to the next.
pub struct Checker<'a> {
    net: &'a Net,
    options: Options,
    budget: Budget,
    model: Model,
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
        Self { net, budget, model: Model::new(Arc::new(net.rules.clone()), &options), options }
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
        self.check_within(property, start, drawing, &self.budget_since(start))
    }

    fn check_within(
        &self,
        property: &Property,
        start: Instant,
        drawing: Option<&mut Drawing>,
        budget: &Budget,
    ) -> Outcome<'a> {
        let mut engine = self.options.engine;
        let answer = self.decide(property, &mut engine, drawing, &budget);
        Outcome::new(self.net, &property.id, property.query.exists, engine.name(), answer, start.elapsed(), &budget)
    }

    fn decide(
        &self,
        property: &Property,
        engine: &mut Engine,
        drawing: Option<&mut Drawing>,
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
        let job = Job { translation: &translation, kind, options: &self.options, threads: self.options.threads };
        let answer = self.model.decide(*engine, &job, drawing, budget)?;
        if let Answer::Violated(Some(steps)) = &answer {
            validate::confirm(steps, &property.query.formula, &self.net.rules, budget)?;
        }
        Ok(answer)
    }

    pub(crate) fn states(&self, budget: &Budget) -> Run<Figures> {
        self.model.states(self.options.engine, self.options.threads, budget)
    }
}

#[cfg(test)]
mod tests;
