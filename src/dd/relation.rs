//! A set of transitions, in the form in which diagrams fire it.
//!
//! A transition is a chain of actions on rising levels. The chains form one graph of steps, in
//! which equal beginnings and equal endings are shared, so one recursion fires them all.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Level;
use crate::net::TransitionId;

pub(super) type StepId = u32;

/// What a transition does on one level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Action {
    pub level: Level,
    pub least: u32,
    pub most: u32,
    pub delta: i64,
    /// From a larger value, the result does not fit the level.
    pub fits: i64,
}

impl Action {
    #[inline]
    pub fn admits(&self, value: u32) -> bool {
        self.least <= value && value <= self.most
    }

    /// The value after an admitted one, if it fits.
    #[inline]
    pub fn apply(&self, value: u32) -> Option<u32> {
        (i64::from(value) <= self.fits).then_some((i64::from(value) + self.delta) as u32)
    }

    pub fn undo(&self, value: u32) -> Option<u32> {
        u32::try_from(i64::from(value) - self.delta)
            .ok()
            .filter(|&before| self.admits(before) && self.apply(before).is_some())
    }
}

pub(super) type Chain = (TransitionId, Vec<Action>);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Branch {
    action: Action,
    pub next: StepId,
}

impl std::ops::Deref for Branch {
    type Target = Action;

    #[inline]
    fn deref(&self) -> &Action {
        &self.action
    }
}

/// What is left of some transitions.
#[derive(Clone)]
struct Step {
    /// The first that any of them touches.
    level: Level,
    branches: Range<u32>,
    /// Those that do not touch that level.
    skip: StepId,
    /// If nothing is left of any, how many they are.
    ends: u32,
}

/// What a cache entry for a step is the result of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Image,
    Closure,
    Blocked,
}

pub(crate) struct Relation {
    steps: Vec<Step>,
    branches: Vec<Branch>,
    /// Sorted by their actions.
    chains: Vec<Chain>,
    /// For each level up to `depth`, the branches of the transitions that start there.
    starts: Vec<Range<u32>>,
    pub(super) root: StepId,
    /// No transition starts at this level or below.
    pub(super) depth: Level,
    first_operation: u32,
}

struct Builder {
    relation: Relation,
    known: FxHashMap<(Vec<Branch>, StepId, u32), StepId>,
    counting: bool,
}

impl Relation {
    /// No transition.
    pub(super) const NONE: StepId = 0;
    /// One transition, with nothing left to do.
    pub(super) const END: StepId = 1;
    /// Applying a constraint is the same in all relations.
    const SELECT: u32 = 4;
    pub(super) const COFACTOR: u32 = 5;
    pub(super) const FIRST_FREE_OPERATION: u32 = 6;

    fn blank() -> Self {
        let end = |ends| Step { level: Level::MAX, branches: 0..0, skip: Self::NONE, ends };
        Self {
            steps: vec![end(0), end(1)],
            branches: Vec::new(),
            chains: Vec::new(),
            starts: Vec::new(),
            root: Self::NONE,
            depth: 0,
            first_operation: 0,
        }
    }

    /// For applying a constraint alone.
    pub(super) fn empty() -> &'static Self {
        static EMPTY: std::sync::LazyLock<Relation> = std::sync::LazyLock::new(Relation::blank);
        &EMPTY
    }

    /// With `counting`, the ends keep how many transitions they stand for, and it cannot be fired.
    /// `reserve` gives the first of so many unused cache operation numbers.
    pub(super) fn new<E>(
        mut chains: Vec<Chain>,
        counting: bool,
        reserve: impl FnOnce(u32) -> Result<u32, E>,
    ) -> Result<Self, E> {
        chains.sort_unstable_by(|a, b| a.1.cmp(&b.1));
        let relation = Self::blank();
        let known = [((Vec::new(), Self::NONE, 0), Self::NONE), ((Vec::new(), Self::NONE, 1), Self::END)];
        let mut builder = Builder { relation, known: known.into_iter().collect(), counting };
        let root = builder.step(&chains, 0);
        let mut relation = Self { root, chains, ..builder.relation };
        let mut step = &relation.steps[root as usize];
        while step.level != Level::MAX {
            relation.starts.resize(step.level as usize, 0..0);
            relation.starts.push(step.branches.clone());
            step = &relation.steps[step.skip as usize];
        }
        relation.depth = relation.starts.len() as Level;
        relation.first_operation = reserve(3 * relation.steps.len() as u32)?;
        Ok(relation)
    }

    #[inline]
    pub(super) fn operation(&self, purpose: Purpose, step: StepId) -> u32 {
        if (purpose, step) == (Purpose::Image, Self::END) {
            Self::SELECT
        } else {
            self.first_operation + 3 * step + purpose as u32
        }
    }

    #[inline]
    fn slice(&self, range: &Range<u32>) -> &[Branch] {
        &self.branches[range.start as usize..range.end as usize]
    }

    /// What a step does on a level, and the step of the transitions that pass the level by.
    #[inline]
    pub(super) fn at(&self, id: StepId, level: Level) -> (&[Branch], StepId) {
        let step = &self.steps[id as usize];
        if step.level == level { (self.slice(&step.branches), step.skip) } else { (&[], id) }
    }

    pub(super) fn ends(&self, step: StepId) -> u32 {
        self.steps[step as usize].ends
    }

    #[inline]
    pub(super) fn starting_at(&self, level: Level) -> &[Branch] {
        self.starts.get(level as usize).map_or(&[], |range| self.slice(range))
    }

    pub(super) fn chains_at(&self, level: Level) -> &[Chain] {
        let from =
            |level| self.chains.partition_point(|(_, chain)| chain.first().is_none_or(|action| action.level < level));
        &self.chains[from(level)..from(level + 1)]
    }

    /// The share of the transitions that start below a level.
    pub(super) fn share_below(&self, level: Level) -> f64 {
        let above = self.chains.partition_point(|(_, chain)| chain.first().is_none_or(|action| action.level <= level));
        1.0 - above as f64 / self.chains.len().max(1) as f64
    }

    pub fn transitions(&self) -> impl ExactSizeIterator<Item = TransitionId> {
        self.chains.iter().map(|(transition, _)| *transition)
    }
}

impl Builder {
    /// The step for sorted chains whose first `done` actions are the same.
    fn step(&mut self, chains: &[Chain], done: usize) -> StepId {
        let (ended, going) = chains.split_at(chains.partition_point(|(_, chain)| chain.len() == done));
        let ends = if self.counting { ended.len() } else { ended.len().min(1) };
        let mut rest = self.intern(Vec::new(), Relation::NONE, ends as u32);
        for level in going.chunk_by(|a, b| a.1[done].level == b.1[done].level).rev() {
            let alike = level.chunk_by(|a, b| a.1[done] == b.1[done]);
            let branches =
                alike.map(|group| Branch { action: group[0].1[done], next: self.step(group, done + 1) }).collect();
            rest = self.intern(branches, rest, 0);
        }
        rest
    }

    fn intern(&mut self, branches: Vec<Branch>, skip: StepId, ends: u32) -> StepId {
        let relation = &mut self.relation;
        *self.known.entry((branches, skip, ends)).or_insert_with_key(|(branches, ..)| {
            let start = relation.branches.len() as u32;
            relation.branches.extend(branches);
            let level = branches.first().map_or(Level::MAX, |branch| branch.level);
            relation.steps.push(Step { level, branches: start..relation.branches.len() as u32, skip, ends });
            relation.steps.len() as StepId - 1
        })
    }
}
