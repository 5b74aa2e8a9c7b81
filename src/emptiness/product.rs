//! The product of a system with the automaton of a formula's violations.
//!
//! A state pairs a node with the automaton state that is about to read the node's letter. Where a
//! violation is already certain, the only edge leads to one accepting sink, so every search
//! reports it at once.

use rustc_hash::FxHashMap;

use super::{Edge, Graph, Lasso, State};
use crate::automaton::{Automaton, Letter, Marks};
use crate::budget::{Budget, Run, Stop};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Step {
    pub target: u32,
    /// The system's own name for the step.
    pub action: u32,
    /// The transition atoms that it makes true.
    pub fired: Letter,
}

/// A graph whose nodes have labels: the markings of a net, or its aggregates.
pub(crate) trait System: Sync {
    type Cursor;

    fn cursor(&self, budget: &Budget) -> Run<Self::Cursor>;

    fn initial(&self, cursor: &mut Self::Cursor) -> Run<u32>;

    fn label(&self, cursor: &mut Self::Cursor, node: u32) -> Run<Letter>;

    /// Appends the steps from a node, and tells whether a run can also stay there for ever.
    fn steps(&self, cursor: &mut Self::Cursor, node: u32, steps: &mut Vec<Step>) -> Run<bool>;
}

/// A violation as a path of the system. Each step is an action and the node that it leads to.
pub(crate) struct Path {
    pub start: u32,
    pub prefix: Vec<(u32, u32)>,
    pub end: End,
}

pub(crate) enum End {
    Cycle(Vec<(u32, u32)>),
    /// The run stays in the last node.
    Stay,
    /// It does not matter how the run goes on.
    Open,
}

const SINK: State = 0;
const STAY: u32 = u32::MAX;
const OPEN: u32 = u32::MAX - 1;

/// What the automaton does on the letters of one label.
pub(crate) struct Moves {
    /// For each state, its edges when no observed transition fires.
    quiet: Vec<Vec<(u32, Marks)>>,
    outlook: Vec<Outlook>,
    /// For each state, whether it accepts the label for ever.
    pub forever: Vec<bool>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outlook {
    Blocked,
    Undecided,
    /// Whatever fires, it goes to a state that accepts everything.
    Certain,
}

/// The automaton, with what it takes to read labels quickly.
pub(crate) struct Reader<'a> {
    pub automaton: &'a Automaton,
    /// Each different set of transition atoms that a step can make true.
    classes: Vec<Letter>,
}

impl<'a> Reader<'a> {
    pub fn new(automaton: &'a Automaton, classes: impl IntoIterator<Item = Letter>) -> Self {
        let mut classes: Vec<Letter> = classes.into_iter().filter(|&class| class != 0).chain([0]).collect();
        classes.sort_unstable();
        classes.dedup();
        Self { automaton, classes }
    }

    pub fn moves(&self, label: Letter) -> Moves {
        let automaton = self.automaton;
        let states = 0..automaton.states.len() as u32;
        let universal: Vec<bool> = states.clone().map(|state| automaton.is_universal(state)).collect();
        let outlook = |state| {
            let edges = |class: &Letter| automaton.step(state, label | class);
            if self.classes.iter().all(|class| edges(class).any(|edge| universal[edge.target as usize])) {
                Outlook::Certain
            } else if self.classes.iter().any(|class| edges(class).next().is_some()) {
                Outlook::Undecided
            } else {
                Outlook::Blocked
            }
        };
        Moves {
            quiet: states
                .clone()
                .map(|state| automaton.step(state, label).map(|edge| (edge.target, edge.marks)).collect())
                .collect(),
            outlook: states.map(outlook).collect(),
            forever: automaton.accept_forever(label),
        }
    }

    /// Calls `visit` with the target and marks of each edge that reads a label with `fired`.
    #[inline]
    pub fn read(&self, moves: &Moves, state: u32, label: Letter, fired: Letter, mut visit: impl FnMut(u32, Marks)) {
        if fired == 0 {
            moves.quiet[state as usize].iter().for_each(|&(target, marks)| visit(target, marks));
        } else {
            self.automaton.step(state, label | fired).for_each(|edge| visit(edge.target, edge.marks));
        }
    }
}

impl Moves {
    pub fn outlook(&self, state: u32) -> Outlook {
        self.outlook[state as usize]
    }
}

/// One thread's memory of the labels that it has met.
#[derive(Default)]
pub(crate) struct KnownMoves(FxHashMap<Letter, Moves>);

impl KnownMoves {
    #[inline]
    pub fn get(&mut self, reader: &Reader<'_>, label: Letter) -> &Moves {
        const MOST_LABELS: usize = 1 << 14;
        if self.0.len() > MOST_LABELS {
            self.0.clear();
        }
        self.0.entry(label).or_insert_with(|| reader.moves(label))
    }
}

pub(crate) struct Product<'a, S> {
    system: &'a S,
    reader: Reader<'a>,
    /// Automaton states for each node.
    width: u32,
}

pub(crate) struct Cursor<C> {
    system: C,
    steps: Vec<Step>,
    moves: KnownMoves,
}

impl<'a, S: System> Product<'a, S> {
    pub fn new(system: &'a S, reader: Reader<'a>) -> Self {
        Self { system, width: reader.automaton.states.len() as u32, reader }
    }

    /// The state of a node with automaton state 0.
    #[inline]
    fn first_state(&self, node: u32) -> Run<State> {
        let first = u64::from(node) * u64::from(self.width) + 1;
        if first + u64::from(self.width) < u64::from(State::MAX) { Ok(first as State) } else { Err(Stop::States) }
    }

    /// The node and the automaton state of a state that is not the sink.
    #[inline]
    pub fn parts(&self, state: State) -> (u32, u32) {
        ((state - 1) / self.width, (state - 1) % self.width)
    }

    pub fn path(&self, lasso: &Lasso) -> Path {
        let steps = |edges: &[Edge]| {
            edges
                .iter()
                .take_while(|edge| edge.target != SINK)
                .map(|edge| (edge.action, self.parts(edge.target).0))
                .collect()
        };
        let end = match lasso.prefix.iter().find(|edge| edge.target == SINK) {
            Some(edge) if edge.action == STAY => End::Stay,
            Some(_) => End::Open,
            None => End::Cycle(steps(&lasso.cycle)),
        };
        Path { start: self.parts(lasso.start).0, prefix: steps(&lasso.prefix), end }
    }
}

impl<S: System> Graph for Product<'_, S> {
    type Cursor = Cursor<S::Cursor>;

    fn cursor(&self, budget: &Budget) -> Run<Self::Cursor> {
        Ok(Cursor { system: self.system.cursor(budget)?, steps: Vec::new(), moves: KnownMoves::default() })
    }

    fn initial(&self, cursor: &mut Self::Cursor) -> Run<State> {
        self.first_state(self.system.initial(&mut cursor.system)?)
    }

    fn all_marks(&self) -> Marks {
        self.reader.automaton.all_marks()
    }

    fn successors(&self, cursor: &mut Self::Cursor, state: State, edges: &mut Vec<Edge>) -> Run<()> {
        let sink = |action| Edge { target: SINK, marks: self.all_marks(), action };
        if state == SINK {
            edges.push(sink(OPEN));
            return Ok(());
        }
        let (node, reading) = self.parts(state);
        let label = self.system.label(&mut cursor.system, node)?;
        let moves = cursor.moves.get(&self.reader, label);
        if moves.outlook(reading) != Outlook::Undecided {
            edges.extend((moves.outlook(reading) == Outlook::Certain).then(|| sink(OPEN)));
            return Ok(());
        }
        cursor.steps.clear();
        if self.system.steps(&mut cursor.system, node, &mut cursor.steps)? && moves.forever[reading as usize] {
            edges.push(sink(STAY));
            return Ok(());
        }
        for &Step { target, action, fired } in &cursor.steps {
            let first = self.first_state(target)?;
            self.reader.read(moves, reading, label, fired, |next, marks| {
                edges.push(Edge { target: first + next, marks, action })
            });
        }
        Ok(())
    }
}
