//! Accepting cycles in one component of the automaton, by a forward fixpoint after Emerson and Lei.
//!
//! The core starts as all that is reached, and is always closed under the component's moves. For
//! each mark in turn it shrinks to what a step with that mark leads to. In a weak component every
//! step has every mark, and this is just an image.

use super::closure::{Closure, Position};
use super::moves::Move;
use crate::automaton::Marks;
use crate::budget::{Run, Stop};
use crate::dd::{Predicate, Set, Sets};
use crate::net::{TransitionId, orbit};
use crate::structure::cyclic_transitions;

/// A position and the steps that lead back to it, if a trace is wanted.
pub(super) type Cycle = Option<(Position, Vec<TransitionId>)>;

pub(super) fn cycle(
    sets: Sets<'_>,
    reached: &[Set],
    moves: &[Move],
    acceptance_sets: u32,
    want_trace: bool,
) -> Run<Option<Cycle>> {
    let mut core = vec![sets.empty()?; reached.len()];
    moves.iter().for_each(|step| core[step.source] = reached[step.source].clone());
    let on_all = moves.iter().fold(Marks::MAX, |marks, step| marks & step.marks);
    let mut marks: Vec<Marks> = (0..acceptance_sets).map(|set| 1 << set).filter(|mark| on_all & mark == 0).collect();
    if marks.is_empty() {
        marks.push(1);
    }
    let mut moves = only(sets, moves, sets.space.rules.ids().collect())?;
    let (mut stable, mut round) = (0, 0_usize);
    let mut next_sifting = 1 + sets.space.rules.transitions.len() / 8;
    while stable < marks.len() {
        let smaller = after_mark(sets, &core, &moves, marks[round % marks.len()], false)?.1.sets;
        if smaller.iter().all(Set::is_empty) {
            return Ok(None);
        }
        stable = if smaller == core { stable + 1 } else { 0 };
        (core, round) = (smaller, round + 1);
        if round == next_sifting && stable == 0 {
            moves = sift(sets, &core, &moves)?;
            next_sifting *= 2;
        }
    }
    want_trace.then(|| witness(sets, &core, &moves, &marks)).transpose().map(Some)
}

/// The moves with only those of `transitions` that can lie on a cycle of such.
fn only(sets: Sets<'_>, moves: &[Move], transitions: Vec<TransitionId>) -> Run<Vec<Move>> {
    let cyclic = cyclic_transitions(&sets.space.rules, transitions);
    let narrow = |step: &Move| {
        let mut kept: Vec<_> = step.relation.transitions().filter(|id| cyclic.binary_search(id).is_ok()).collect();
        if kept.len() == step.relation.transitions().len() {
            return Ok(step.clone());
        }
        kept.sort_unstable();
        Ok(Move { relation: sets.space.relation(kept)?, ..step.clone() })
    };
    moves.iter().map(narrow).collect()
}

/// Shrinking takes as many rounds as the longest path has marks. Dropping the transitions that no
/// longer lead from a source of a move to another cuts most long paths short.
fn sift(sets: Sets<'_>, core: &[Set], moves: &[Move]) -> Run<Vec<Move>> {
    let mut sources = sets.empty()?;
    for step in moves.iter().filter(|step| !step.repeats) {
        sources = sets.union(&sources, &sets.select(&core[step.source], step.guard)?)?;
    }
    let mut transitions: Vec<_> = moves.iter().flat_map(|step| step.relation.transitions()).collect();
    transitions.sort_unstable();
    transitions.dedup();
    let mut live = Vec::new();
    for transition in transitions {
        let image = sets.image(&sources, &*sets.space.relation([transition])?, Predicate::TRUE)?;
        live.extend((!sets.intersection(&image, &sources)?.is_empty()).then_some(transition));
    }
    only(sets, moves, live)
}

/// The sources of each move with a mark, and all that is reached after such a step from the core.
fn after_mark<'m>(
    sets: Sets<'_>,
    core: &[Set],
    moves: &'m [Move],
    mark: Marks,
    keep_history: bool,
) -> Run<(Vec<(&'m Move, Set)>, Closure)> {
    let mut closure = Closure::new(sets, core.len(), keep_history)?;
    let mut marked = Vec::new();
    for step in moves.iter().filter(|step| step.marks & mark != 0) {
        let source = sets.select(&core[step.source], step.guard)?;
        closure.seed(sets, step.target, &sets.image(&source, &step.relation, Predicate::TRUE)?)?;
        marked.push((step, source));
    }
    if marked.len() < moves.len() {
        closure.close(sets, moves)?;
    }
    Ok((marked, closure))
}

/// Walks backwards through the core, over each mark in turn, until a position repeats.
fn witness(sets: Sets<'_>, core: &[Set], moves: &[Move], marks: &[Marks]) -> Run<(Position, Vec<TransitionId>)> {
    let closures = marks.iter().map(|&mark| after_mark(sets, core, moves, mark, true)).collect::<Run<Vec<_>>>()?;
    let state = core.iter().position(|set| !set.is_empty()).ok_or(Stop::Internal)?;
    let mut position = (state, sets.pick(&core[state])?);
    let undone = orbit(&mut position, |position, undone| {
        'marks: for (marked, closure) in &closures {
            closure.retrace(sets, position, undone)?;
            for (step, source) in marked {
                if step.target == position.0
                    && let Some(transition) = sets.step_back(source, step.relation.transitions(), &mut position.1)?
                {
                    undone.push(transition);
                    position.0 = step.source;
                    continue 'marks;
                }
            }
            return Ok(false);
        }
        Ok(true)
    })?;
    Ok((position, undone.ok_or(Stop::Internal)?.into_iter().rev().collect()))
}
