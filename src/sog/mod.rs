//! The symbolic observation graph of Ameur Abid, Klai, Arias and Ouni, and its two builders.
//!
//! Builders saturate aggregates and set their flags, while the checker searches what they have finished
//! on a thread of its own. There are two ways to group markings into aggregates: [`by_label`], as the
//! paper does, and [`by_automaton`], which takes any formula.

mod by_automaton;
mod by_label;
mod drawing;
pub(crate) mod early;
mod exploring;
mod graph;
mod pool;
mod stealing;

use by_automaton::ByAutomaton;
pub(crate) use by_automaton::Scope;
use by_label::{ByLabel, Plan};
pub(crate) use drawing::{ActionName, Drawing, DrawnAggregate, Part};
use exploring::{Build, Explorer};
use graph::{Graph, Grouping};

use crate::automaton::{Kind, Translation};
use crate::budget::{Budget, Stoppable};
use crate::dd::Space;
use crate::emptiness::Search;
use crate::emptiness::product::{Path, Product};
use crate::emptiness::reader::Reader;
use crate::logic::{Answer, Observer};
use crate::net::FairTransitions;

/// What the aggregates of a SOG go by in a check.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Aggregates {
    /// The truth of the atoms, as in the paper; for stutter-invariant formulas, with no fairness
    Labels,
    /// The state of the formula's automaton; for any formula
    Automaton,
}

/// How the work of building a SOG is shared among threads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Builder {
    /// A fixed pool with a stack for each thread, which builds ahead of the checker
    Threads,
    /// Work stealing, across successors and inside diagram operations
    #[default]
    Stealing,
}

pub(crate) struct Construction {
    pub builder: Builder,
    pub threads: usize,
    /// The checker's emptiness check.
    pub search: Search,
}

/// What a check on the SOG is to decide, and how.
pub(crate) enum Check<'a> {
    /// The formula must be stutter-invariant.
    ByLabel { translation: &'a Translation, kind: Kind },
    ByAutomaton {
        translation: &'a Translation,
        fair_transitions: &'a FairTransitions,
        /// Unless it is whole, only a violation is an answer about the net.
        scope: Scope,
    },
}

impl Construction {
    /// Lets `explore` use the graph while it is being built, and then stops the builders.
    fn run<T>(
        &self,
        graph: &Graph<'_, impl Grouping>,
        budget: &Budget,
        explore: impl FnOnce(&dyn Build) -> Stoppable<T>,
    ) -> Stoppable<T> {
        let result = match self.builder {
            Builder::Threads => pool::run(graph, self.threads, budget, explore),
            Builder::Stealing => stealing::run(graph, self.threads, budget, explore),
        };
        budget.report().count("aggregates_built", graph.built());
        result
    }

    /// The path of a violation, if `search` finds one. With `drawing`, also keeps what it has explored.
    fn explore<G: Grouping>(
        &self,
        graph: &Graph<'_, G>,
        drawing: Option<&mut Drawing>,
        budget: &Budget,
        search: impl FnOnce(&Explorer<'_, G>) -> Stoppable<Option<Path>>,
    ) -> Stoppable<Option<Path>> {
        let path = self.run(graph, budget, |builder| {
            let explorer = Explorer::new(graph, builder);
            let path = search(&explorer);
            explorer.report(budget);
            path
        })?;
        if let Some(drawing) = drawing {
            *drawing = Drawing::explored(graph, path.as_ref(), graph.space.sets(budget, None))?;
        }
        Ok(path)
    }

    /// Decides a formula. With `drawing`, also keeps the part of the graph that it has explored.
    pub fn check(
        &self,
        space: &Space,
        check: &Check<'_>,
        drawing: Option<&mut Drawing>,
        budget: &Budget,
    ) -> Stoppable<Answer> {
        let (Check::ByLabel { translation, .. } | Check::ByAutomaton { translation, .. }) = check;
        let (automaton, observer) = (&translation.automaton, Observer::new(&translation.formula, &space.rules));
        let sets = space.sets(budget, None);
        let run = match *check {
            Check::ByLabel { kind, .. } => {
                budget.report().text("aggregates_by", "labels");
                let plan = Plan { split: kind < Kind::BlindToHiddenSteps, automaton: Some(automaton) };
                let graph = Graph::new(space, ByLabel::new(sets, &observer, plan)?);
                let path = self.explore(&graph, drawing, budget, |explorer| {
                    let product =
                        Product::new(explorer, Reader::new(automaton, space.rules.ids().map(|id| observer.fired(id))));
                    Ok(self.search.run(&product, budget)?.lasso().map(|lasso| product.path(&lasso)))
                })?;
                path.map(|path| by_label::concrete::run(&graph, &path, sets))
            }
            Check::ByAutomaton { fair_transitions, scope, .. } => {
                budget.report().text("aggregates_by", "automaton");
                let graph = Graph::new(space, ByAutomaton::new(sets, automaton, &observer, fair_transitions, scope)?);
                let path = self.explore(&graph, drawing, budget, |explorer| {
                    Ok(self.search.run(explorer, budget)?.lasso().map(|lasso| by_automaton::searched::path(&lasso)))
                })?;
                path.and_then(|path| by_automaton::concrete::run(&graph, &path, sets).transpose())
            }
        };
        Ok(run.transpose()?.map_or(Answer::Holds, Answer::Violated))
    }

    /// Builds the whole graph of the paper's Definition 4. With `sizes`, counts each aggregate.
    pub fn export(&self, space: &Space, observer: &Observer, sizes: bool, budget: &Budget) -> Stoppable<Drawing> {
        let sets = space.sets(budget, None);
        let graph = Graph::new(space, ByLabel::new(sets, observer, Plan { split: false, automaton: None })?);
        self.run(&graph, budget, |builder| builder.find_initial(budget).and_then(|()| builder.build_all()))?;
        Drawing::whole(&graph, if sizes { Some(sets) } else { None })
    }
}

#[cfg(test)]
mod tests;
