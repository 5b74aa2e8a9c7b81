//! Stubborn sets (Valmari, 1991) for nets with weighted, read and inhibitor arcs.
//!
//! With an enabled transition, a stubborn set holds all that it can disable and all that can disable
//! it. With a disabled one, it holds all that can mend one of its failing guards, the scapegoat.
//! These needs form a graph, in which each place has four vertices for its groups of transitions,
//! so that a search takes time in proportion to the arcs. The enabled transitions of a lowest
//! component that has any are the smallest stubborn set that the graph shows.

use super::position::Position;
use crate::logic::Condition;
use crate::net::{Guard, PerPlace, PlaceId, Rules, TransitionId};

/// The groups of transitions at a place.
#[derive(Clone, Copy)]
enum Group {
    Adders,
    Takers,
    /// They need some tokens.
    Needers,
    /// They need the tokens to be few.
    Inhibited,
}

/// The transitions come first, then the groups.
type Vertex = u32;

pub(super) struct Dependencies<'a> {
    rules: &'a Rules,
    /// For a transition, what it needs when enabled; for a group, its members. The keys are vertices.
    needs: PerPlace<Vertex>,
    /// A reduced set may hold none of these enabled.
    visible: Vec<bool>,
    /// For each group, how bad a scapegoat it makes.
    costs: Vec<u32>,
}

impl<'a> Dependencies<'a> {
    pub fn new(rules: &'a Rules, visible: Vec<bool>) -> Self {
        let count = rules.transitions.len();
        let group = |place: PlaceId, group: Group| (count + 4 * place.index() + group as usize) as Vertex;
        let mut edges = Vec::new();
        for (id, rule) in rules.iter() {
            let changes = rule.changes.iter().map(|change| {
                (
                    change.place,
                    if change.delta > 0 { (Group::Adders, Group::Inhibited) } else { (Group::Takers, Group::Needers) },
                )
            });
            let needed = rule
                .guards
                .iter()
                .filter(|guard| guard.least > 0)
                .map(|guard| (guard.place, (Group::Needers, Group::Takers)));
            let inhibited = rule
                .guards
                .iter()
                .filter(|guard| guard.inhibits())
                .map(|guard| (guard.place, (Group::Inhibited, Group::Adders)));
            for (place, (own, opposed)) in changes.chain(needed).chain(inhibited) {
                edges.extend([(PlaceId(group(place, own)), id.0), (PlaceId(id.0), group(place, opposed))]);
            }
        }
        let vertices = count + 4 * rules.places();
        let mut sizes = vec![0; vertices];
        edges
            .iter()
            .for_each(|(from, to)| sizes[from.index()] += 1 + 3 * u32::from(visible.get(*to as usize) == Some(&true)));
        let needs = PerPlace::new(
            vertices,
            edges.iter().copied().filter(|&(_, to)| (to as usize) < count || sizes[to as usize] > 0),
        );
        Self { rules, needs, visible, costs: sizes }
    }

    fn group(&self, place: PlaceId, group: Group) -> Vertex {
        (self.rules.transitions.len() + 4 * place.index() + group as usize) as Vertex
    }

    fn transition(&self, vertex: Vertex) -> Option<TransitionId> {
        ((vertex as usize) < self.visible.len()).then_some(TransitionId(vertex))
    }

    pub fn scratch(&self) -> Scratch {
        Scratch { marks: vec![(0, 0); self.costs.len()], ..Scratch::default() }
    }

    fn is_visible(&self, transition: TransitionId) -> bool {
        self.visible[transition.index()]
    }

    /// The group that a disabled transition needs: one that adds nothing if there is one, or else
    /// a small one.
    fn scapegoat(&self, transition: TransitionId, marking: &[u32], scratch: &Scratch) -> Option<Vertex> {
        let mender = |guard: &Guard| {
            self.group(
                guard.place,
                if marking[guard.place.index()] < guard.least { Group::Adders } else { Group::Takers },
            )
        };
        let failing = self.rules[transition].guards.iter().filter(|guard| !guard.admits(marking[guard.place.index()]));
        failing.map(mender).min_by_key(|&group| match scratch.mark(group) {
            CLEAN => 0,
            UNSEEN => 2 * self.costs[group as usize],
            TAINTED => u32::MAX,
            _ => 1,
        })
    }

    fn open(&self, vertex: Vertex, position: &Position, scratch: &mut Scratch) {
        let number = scratch.open.len() as u32;
        let disabled = self.transition(vertex).filter(|&transition| !position.is_enabled(transition));
        let scapegoat = disabled.and_then(|transition| self.scapegoat(transition, position.marking(), scratch));
        scratch.set(vertex, number);
        scratch.open.push(vertex);
        scratch.path.push(Frame {
            vertex,
            low: number,
            scapegoat,
            left: if disabled.is_some() { 0 } else { self.needs[PlaceId(vertex)].len() },
        });
        scratch.work += 1;
    }

    /// Finds the enabled transitions of a stubborn set in which none is visible and some are left
    /// out, if there is one. The result depends on the marking alone.
    pub fn reduce(&self, position: &Position, scratch: &mut Scratch, best: &mut Vec<TransitionId>) -> bool {
        best.clear();
        let enabled = position.enabled();
        if enabled.len() < 2 {
            return false;
        }
        scratch.reset();
        let mut seeds = std::mem::take(&mut scratch.seeds);
        enabled.clone_into(&mut seeds);
        seeds.sort_unstable();
        seeds.iter().filter(|&&seed| self.is_visible(seed)).for_each(|seed| scratch.set(seed.0, TAINTED));
        for &seed in &seeds {
            if scratch.mark(seed.0) == UNSEEN && best.len() != 1 {
                self.descend(seed.0, position, scratch, best);
                scratch.path.clear();
                while let Some(vertex) = scratch.open.pop() {
                    scratch.set(vertex, TAINTED);
                }
            }
        }
        scratch.seeds = seeds;
        (1..enabled.len()).contains(&best.len())
    }

    /// Finds the enabled transitions of a stubborn set that holds all that can be first to make a
    /// false condition true (Schmidt, 1999). If a marking that satisfies it can be reached, one of
    /// them brings it nearer. It fails if they are all that are enabled, or one is not `allowed`.
    pub fn towards(
        &self,
        goal: &Condition,
        allowed: impl Fn(TransitionId) -> bool,
        position: &Position,
        scratch: &mut Scratch,
        found: &mut Vec<TransitionId>,
    ) -> bool {
        found.clear();
        scratch.reset();
        scratch.open.clear();
        self.add_helpers(goal, position.marking(), scratch);
        let (mut next, mut is_useful) = (0, !position.enabled().is_empty());
        while let Some(&vertex) = scratch.open.get(next).filter(|_| is_useful) {
            next += 1;
            match self.transition(vertex) {
                Some(transition) if !position.is_enabled(transition) => {
                    self.scapegoat(transition, position.marking(), scratch)
                        .into_iter()
                        .for_each(|group| scratch.include(group));
                    continue;
                }
                Some(transition) => {
                    found.push(transition);
                    is_useful = allowed(transition) && found.len() < position.enabled().len();
                }
                None => {}
            }
            self.needs[PlaceId(vertex)].iter().for_each(|&need| scratch.include(need));
        }
        scratch.work += next;
        scratch.open.clear();
        is_useful
    }

    /// `condition` is false.
    fn add_helpers(&self, condition: &Condition, marking: &[u32], scratch: &mut Scratch) {
        let helper = |&(place, factor): &(PlaceId, i64)| {
            self.group(place, if factor > 0 { Group::Takers } else { Group::Adders })
        };
        scratch.work += 1;
        match condition {
            // An empty place cannot lose tokens before it gains some, which does not help.
            Condition::AtMost(linear) => linear
                .terms
                .iter()
                .filter(|term| term.1 < 0 || marking[term.0.index()] > 0)
                .for_each(|term| scratch.include(helper(term))),
            Condition::Any(parts) => parts.iter().for_each(|part| self.add_helpers(part, marking, scratch)),
            Condition::All(parts) => {
                let cost = |part: &&Condition| match part {
                    Condition::AtMost(linear) => linear
                        .terms
                        .iter()
                        .map(helper)
                        .filter(|&group| scratch.mark(group) == UNSEEN)
                        .map(|group| self.costs[group as usize])
                        .sum(),
                    Condition::All(parts) | Condition::Any(parts) => 8 * parts.len() as u32,
                };
                let cheapest = parts.iter().filter(|part| !part.holds(marking)).take(8).min_by_key(cost);
                cheapest.into_iter().for_each(|part| self.add_helpers(part, marking, scratch));
            }
        }
    }

    /// Tarjan's search, up to the first component with an enabled transition, or the first vertex
    /// that is known to lead to one. All that is then still open leads there too.
    fn descend(&self, seed: Vertex, position: &Position, scratch: &mut Scratch, best: &mut Vec<TransitionId>) {
        self.open(seed, position, scratch);
        while let Some(frame) = scratch.path.last_mut() {
            let next = frame.scapegoat.take().or_else(|| {
                frame.left = frame.left.checked_sub(1)?;
                Some(self.needs[PlaceId(frame.vertex)][frame.left])
            });
            let (vertex, low) = (frame.vertex, frame.low);
            let lower = match next.map(|next| (next, scratch.mark(next))) {
                Some((_, TAINTED)) => return,
                Some((_, CLEAN)) => continue,
                Some((next, UNSEEN)) => {
                    self.open(next, position, scratch);
                    continue;
                }
                Some((_, number)) => number,
                None => {
                    scratch.path.pop();
                    if low == scratch.mark(vertex) {
                        let members = scratch.open[low as usize..].iter().filter_map(|&member| self.transition(member));
                        let enabled = members.filter(|&member| position.is_enabled(member));
                        let count = enabled.clone().count();
                        if count > 0 {
                            if best.is_empty() || count < best.len() {
                                best.clear();
                                best.extend(enabled);
                            }
                            return;
                        }
                        while let Some(member) = scratch.open.pop() {
                            scratch.set(member, CLEAN);
                            if member == vertex {
                                break;
                            }
                        }
                    }
                    low
                }
            };
            scratch.path.last_mut().into_iter().for_each(|frame| frame.low = frame.low.min(lower));
        }
    }
}

const UNSEEN: u32 = u32::MAX;
/// It leads to an enabled transition that is visible, or in a set already found.
const TAINTED: u32 = u32::MAX - 1;
/// It leads to no enabled transition.
const CLEAN: u32 = u32::MAX - 2;

struct Frame {
    vertex: Vertex,
    low: u32,
    scapegoat: Option<Vertex>,
    /// How many of its needs are still to be followed.
    left: usize,
}

/// One thread's working space.
#[derive(Default)]
pub(super) struct Scratch {
    /// For each vertex, the marking that it was last seen for, and its mark or place in `open`.
    marks: Vec<(u32, u32)>,
    epoch: u32,
    open: Vec<Vertex>,
    path: Vec<Frame>,
    seeds: Vec<TransitionId>,
    pub work: usize,
}

impl Scratch {
    fn reset(&mut self) {
        self.epoch = self.epoch.checked_add(1).unwrap_or_else(|| {
            self.marks.fill((0, 0));
            1
        });
    }

    #[inline]
    fn mark(&self, vertex: Vertex) -> u32 {
        let (epoch, mark) = self.marks[vertex as usize];
        if epoch == self.epoch { mark } else { UNSEEN }
    }

    #[inline]
    fn include(&mut self, vertex: Vertex) {
        if self.mark(vertex) == UNSEEN {
            self.set(vertex, CLEAN);
            self.open.push(vertex);
        }
    }

    #[inline]
    fn set(&mut self, vertex: Vertex, mark: u32) {
        self.marks[vertex as usize] = (self.epoch, mark);
    }
}
