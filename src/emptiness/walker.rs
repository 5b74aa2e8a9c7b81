//! The stack of one depth-first search, kept on the heap.

use fastrand::Rng;

use super::{Edge, Graph, State};
use crate::budget::{Budget, Meter, Run};

struct Frame {
    state: State,
    /// Where its edges that are not yet followed start.
    edges: usize,
}

pub(super) struct Walker<'a, G: Graph> {
    graph: &'a G,
    pub cursor: G::Cursor,
    frames: Vec<Frame>,
    edges: Vec<Edge>,
    random: Rng,
    meter: Meter,
}

impl<'a, G: Graph> Walker<'a, G> {
    pub fn new(graph: &'a G, seed: u64, budget: &Budget) -> Run<Self> {
        Ok(Self {
            graph,
            cursor: graph.cursor(budget)?,
            frames: Vec::new(),
            edges: Vec::new(),
            random: Rng::with_seed(seed),
            meter: budget.meter(),
        })
    }

    pub fn push(&mut self, state: State) -> Run<()> {
        let start = self.edges.len();
        self.graph.successors(&mut self.cursor, state, &mut self.edges)?;
        self.random.shuffle(&mut self.edges[start..]);
        self.frames.push(Frame { state, edges: start });
        self.meter.spend(4 + self.edges.len() - start)
    }

    pub fn top(&self) -> Option<State> {
        self.frames.last().map(|frame| frame.state)
    }

    /// The next edge of the top state.
    pub fn next(&mut self) -> Run<Option<Edge>> {
        self.meter.tick()?;
        Ok(self.frames.last().filter(|frame| self.edges.len() > frame.edges).and_then(|_| self.edges.pop()))
    }

    pub fn pop(&mut self) {
        if let Some(frame) = self.frames.pop() {
            self.edges.truncate(frame.edges);
        }
    }
}
