//! From a path of aggregates to a run of the net, backwards: every marking of an aggregate is
//! reached from the one before it, while the reverse does not hold.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::{ByAutomaton, CLOSE, Content, Scope};
use crate::budget::{Stop, Stoppable};
use crate::dd::Sets;
use crate::emptiness::product::{End, Path};
use crate::logic::{Ending, Run};
use crate::net::{TransitionId, orbit};
use crate::sog::graph::{ActionId, AggregateId, Graph};
use crate::symbolic::{Closure, Position};

struct Retracer<'r, 'a> {
    graph: &'r Graph<'r, ByAutomaton<'a>>,
    sets: Sets<'r>,
    /// For each entry on the path, how its closure has grown.
    closures: FxHashMap<AggregateId, Closure>,
}

/// None only for a partial aggregate whose cycle is not found again. The search for it may have
/// strayed outside the aggregate, and how far it gets there depends on the cache.
pub(in crate::sog) fn run(graph: &Graph<'_, ByAutomaton<'_>>, path: &Path, sets: Sets<'_>) -> Stoppable<Option<Run>> {
    let mut retracer = Retracer { graph, sets, closures: FxHashMap::default() };
    let head = path.prefix.last().map_or(path.start, |&(_, target)| target);
    let last = &graph.get(head).content;
    let (mut position, ending) = match &path.end {
        End::Stay | End::Open => match violation_in(&graph.grouping, last, sets)? {
            Some(violation) => violation,
            None if matches!(graph.grouping.scope, Scope::Partial(_)) => return Ok(None),
            None => return Err(Stop::Bug),
        },
        End::Cycle(cycle) => {
            let states = graph.grouping.phases[last.phase].states.iter();
            let (&state, set) = states.zip(&last.sets).find(|(_, set)| !set.is_empty()).ok_or(Stop::Bug)?;
            let mut position = Position { state, marking: sets.pick(set)? };
            // One turn round the aggregates need not come back to the same marking.
            let undone = orbit(&mut position, |position, undone| {
                retracer.back_along(head, cycle, position, undone).map(|()| true)
            })?;
            (position, Ending::Cycle(undone.ok_or(Stop::Bug)?.into_iter().rev().collect()))
        }
    };
    let mut prefix = Vec::new();
    retracer.back_along(path.start, &path.prefix, &mut position, &mut prefix)?;
    prefix.reverse();
    Ok(Some(Run { prefix, ending }))
}

/// Where in an aggregate the violation is that its flags show, and how it goes on from there.
fn violation_in(
    grouping: &ByAutomaton<'_>,
    content: &Content,
    sets: Sets<'_>,
) -> Stoppable<Option<(Position, Ending)>> {
    let (states, by_state) = (&grouping.phases[content.phase].states, grouping.by_state(content, sets)?);
    if let Some(violation) = grouping.moves.violation_without_cycle(sets, states, &by_state)? {
        return Ok(Some(violation));
    }
    let cycle = grouping.divergence(content, &by_state, sets)?.map(|region| region.cycle(sets)).transpose()?;
    Ok(cycle.map(|cycle| (cycle.start, Ending::Cycle(cycle.steps))))
}

impl Retracer<'_, '_> {
    /// Takes a position in the last aggregate of `edges` back to one in `start`.
    fn back_along(
        &mut self,
        start: AggregateId,
        edges: &[(ActionId, AggregateId)],
        position: &mut Position,
        undone: &mut Vec<TransitionId>,
    ) -> Stoppable<()> {
        for (at, &(action, _)) in edges.iter().enumerate().rev() {
            let source = at.checked_sub(1).map_or(start, |before| edges[before].1);
            if action == CLOSE {
                let sets = self.sets;
                self.closure(source)?.retrace(sets, position, undone)?;
            } else {
                self.back_over_exit(source, action, position, undone)?;
            }
        }
        Ok(())
    }

    fn closure(&mut self, entry: AggregateId) -> Stoppable<&Closure> {
        Ok(match self.closures.entry(entry) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                new.insert(self.graph.grouping.closure(&self.graph.get(entry).content, true, self.sets)?)
            }
        })
    }

    fn back_over_exit(
        &self,
        source: AggregateId,
        action: ActionId,
        position: &mut Position,
        undone: &mut Vec<TransitionId>,
    ) -> Stoppable<()> {
        let (grouping, sets) = (&self.graph.grouping, self.sets);
        let by_state = grouping.by_state(&self.graph.get(source).content, sets)?;
        for edge in &grouping.exit(action).moves {
            if edge.target == position.state
                && sets.step_back(
                    &sets.select(&by_state[edge.source], edge.guard)?,
                    &edge.relation,
                    &mut position.marking,
                    undone,
                )?
            {
                position.state = edge.source;
                return Ok(());
            }
        }
        Err(Stop::Bug)
    }
}
