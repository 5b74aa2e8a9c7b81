//! Which transitions can lie on a cycle of markings.

use rustc_hash::FxHashMap;

use crate::net::{PlaceId, Rules, TransitionId};

/// Those of `transitions` that are left when each that changes a place in a direction which no
/// other undoes has been dropped, again and again. A cycle of `transitions` fires only these.
pub(crate) fn cyclic_transitions(
    rules: &Rules,
    transitions: impl IntoIterator<Item = TransitionId>,
) -> Vec<TransitionId> {
    repeatable(rules, transitions, |_| true)
}

/// The same for runs that need not come back: a place that is not bounded may gain for ever.
pub(super) fn repeatable(
    rules: &Rules,
    transitions: impl IntoIterator<Item = TransitionId>,
    is_bounded: impl Fn(PlaceId) -> bool,
) -> Vec<TransitionId> {
    let transitions: Vec<TransitionId> = transitions.into_iter().collect();
    // For a place and a direction: the positions of its changers, and how many are left.
    let mut changers: FxHashMap<(PlaceId, bool), (Vec<usize>, usize)> = FxHashMap::default();
    for (at, &transition) in transitions.iter().enumerate() {
        for change in &rules[transition].changes {
            let (members, left) = changers.entry((change.place, change.delta > 0)).or_default();
            members.push(at);
            *left += 1;
        }
    }
    let mut doomed: Vec<_> =
        changers.keys().copied().filter(|&(place, up)| !changers.contains_key(&(place, !up))).collect();
    let mut dropped = vec![false; transitions.len()];
    while let Some(key) = doomed.pop() {
        if key.1 && !is_bounded(key.0) {
            continue;
        }
        for at in changers.get_mut(&key).map(|(members, _)| std::mem::take(members)).unwrap_or_default() {
            for change in rules[transitions[at]].changes.iter().filter(|_| !dropped[at]) {
                if let Some((_, left)) = changers.get_mut(&(change.place, change.delta > 0)) {
                    *left -= 1;
                    doomed.extend((*left == 0).then_some((change.place, change.delta < 0)));
                }
            }
            dropped[at] = true;
        }
    }
    transitions.into_iter().zip(dropped).filter(|&(_, dropped)| !dropped).map(|(transition, _)| transition).collect()
}
