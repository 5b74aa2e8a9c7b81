//! Searches for accepting cycles, each written once against [`Graph`].

mod couvreur;
mod lasso;
pub(crate) mod product;
mod walker;

pub(crate) use lasso::Lasso;

use crate::automaton::Marks;
use crate::budget::{Budget, Run};

/// A small number that names a state. Searches keep their data in arrays indexed by it.
pub(crate) type State = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Edge {
    pub target: State,
    pub marks: Marks,
    /// What the graph needs in order to tell, later, which step this was.
    pub action: u32,
}

/// A graph with acceptance marks on its edges, explored on the fly by any number of threads.
pub(crate) trait Graph: Sync {
    /// What one thread keeps between its calls.
    type Cursor;

    fn cursor(&self, budget: &Budget) -> Run<Self::Cursor>;

    fn initial(&self, cursor: &mut Self::Cursor) -> Run<State>;

    /// A cycle is accepting if its edges have all these marks between them.
    fn all_marks(&self) -> Marks;

    /// Appends the edges of a state: the same ones at every call.
    fn successors(&self, cursor: &mut Self::Cursor, state: State, edges: &mut Vec<Edge>) -> Run<()>;
}

/// How to search.
#[derive(Clone, Copy)]
pub(crate) struct Search {
    pub seed: u64,
    pub want_lasso: bool,
}

pub(crate) enum Finding {
    Empty,
    /// With the lasso, if it was wanted.
    Accepting(Option<Lasso>),
}

impl Search {
    pub fn run<G: Graph>(&self, graph: &G, budget: &Budget) -> Run<Finding> {
        couvreur::search(graph, self, budget)
    }

    fn found(&self, lasso: impl FnOnce() -> Run<Lasso>) -> Run<Finding> {
        self.want_lasso.then(lasso).transpose().map(Finding::Accepting)
    }
}
