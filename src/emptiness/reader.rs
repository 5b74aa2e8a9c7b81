//! What an automaton does on the letters of one label, worked out once for each label met.

use rustc_hash::FxHashMap;

use crate::automaton::{Automaton, Letter, Marks};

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
