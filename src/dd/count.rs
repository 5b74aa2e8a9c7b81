//! Exact figures of a set of markings. The passes go level by level, so that only two levels of
//! large numbers are held at a time.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::{SmallVec, smallvec};

use super::kernel::Layers;
use super::layout::Layout;
use super::relation::SuffixId;
use super::sum::{Reading, Sum};
use super::{Level, Natural, Relation};
use crate::budget::{Limit, Meter, Stop, Stoppable};

/// The figures of a state space.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Figures {
    pub markings: Natural,
    /// Pairs of a marking and a transition enabled in it.
    pub firings: Natural,
    pub max_in_place: u64,
    pub max_in_marking: u64,
}

/// What a pair takes in its set, which may be half empty.
const BYTES_PER_PAIR: usize = 48;

/// Each the position of a node in its layer, and the guards that are still to be tested there.
type Pairs = IndexSet<(u32, SuffixId), FxBuildHasher>;

/// The vectors of a set, and the pairs of a vector and a transition of `guards` that it enables.
pub(super) fn count(layers: &Layers, guards: &Relation, meter: &mut Meter) -> Stoppable<(Natural, Natural)> {
    // A node's figure for a suffix that has ended is its size times the number of transitions, so
    // only the suffixes that still test something need pairs of their own.
    let follow = |level: usize, (node, suffix): (u32, SuffixId)| {
        let (branches, skip) = guards.at(suffix, level as Level);
        layers[level].node(node as usize).iter().flat_map(move |edge| {
            let suffixes = branches.iter().filter(|branch| branch.admits(edge.value)).map(|branch| branch.next);
            suffixes.chain([skip]).filter(|&suffix| suffix != Relation::NONE).map(|suffix| (edge.child, suffix))
        })
    };
    let is_open = |&(_, suffix): &(u32, SuffixId)| suffix != Relation::NONE && guards.ends(suffix) == 0;
    let mut pairs: Vec<Pairs> = vec![[(0, guards.root)].into_iter().filter(is_open).collect()];
    for level in 0..layers.len() {
        meter.budget().reserve(pairs[level].len() * BYTES_PER_PAIR)?;
        let mut below = Pairs::default();
        for &pair in &pairs[level] {
            meter.spend(layers[level].node(pair.0 as usize).len())?;
            below.extend(follow(level, pair).filter(is_open));
        }
        pairs.push(below);
    }

    let (mut sizes, mut figures) = (vec![Natural::from(1)], Vec::new());
    let add = |total: &mut Natural, pair: (u32, SuffixId), known: &Pairs, sizes: &[Natural], figures: &[Natural]| {
        match guards.ends(pair.1) {
            0 => known.get_index_of(&pair).into_iter().for_each(|at| total.add(&figures[at])),
            1 => total.add(&sizes[pair.0 as usize]),
            transitions => total.add(&sizes[pair.0 as usize].times(transitions)),
        }
    };
    for (level, layer) in layers.iter().enumerate().rev() {
        meter.budget().reserve((pairs[level].len() + layer.len()) * size_of::<Natural>())?;
        let below = pairs.pop().ok_or(Stop::Bug)?;
        let figure = |&pair: &(u32, SuffixId)| {
            meter.spend(layer.node(pair.0 as usize).len())?;
            let mut total = Natural::from(0);
            follow(level, pair).for_each(|next| add(&mut total, next, &below, &sizes, &figures));
            Ok(total)
        };
        figures = pairs[level].iter().map(figure).collect::<Stoppable<_>>()?;
        let size = |node| {
            meter.spend(layer.node(node).len())?;
            let mut total = Natural::from(0);
            layer.node(node).iter().for_each(|edge| total.add(&sizes[edge.child as usize]));
            Ok(total)
        };
        sizes = (0..layer.len()).map(size).collect::<Stoppable<_>>()?;
    }
    let mut firings = Natural::from(0);
    add(&mut firings, (0, guards.root), &pairs[0], &sizes, &figures);
    Ok((sizes.swap_remove(0), firings))
}

/// The most that a sum comes to on the set.
fn maximum(layers: &Layers, (constant, sum): &(i128, Sum), meter: &mut Meter) -> Stoppable<i128> {
    /// The most on the paths to a node, for each way in which they have begun to read a variable.
    type Best = SmallVec<[(Reading, i128); 1]>;
    let Some((first, last)) = sum.first().zip(sum.last()) else { return Ok(*constant) };
    let mut best: Vec<Best> = vec![smallvec![(Reading::default(), 0)]; layers[first.level as usize].len()];
    let mut addends = sum.iter().peekable();
    for level in first.level..last.level + last.levels {
        addends.next_if(|addend| addend.level + addend.levels == level);
        let (layer, addend) = (&layers[level as usize], addends.peek().filter(|addend| addend.level <= level));
        let children = layers.get(level as usize + 1).map_or(1, |layer| layer.len());
        meter.spend(layer.edges.len())?;
        meter.budget().reserve(children * size_of::<Best>())?;
        let mut below = vec![Best::new(); children];
        for (node, ways) in best.iter().enumerate() {
            for edge in layer.node(node) {
                for &(reading, total) in ways {
                    let (added, reading) = addend.map_or((0, None), |addend| addend.read(reading, edge.value));
                    let (known, reading) = (&mut below[edge.child as usize], reading.unwrap_or_default());
                    match known.iter_mut().find(|way| way.0 == reading) {
                        Some(way) => way.1 = way.1.max(total + added),
                        None => known.push((reading, total + added)),
                    }
                }
            }
        }
        best = below;
    }
    Ok(constant + best.iter().flatten().map(|way| way.1).max().unwrap_or(0))
}

pub(super) fn figures(layers: &Layers, layout: &Layout, guards: &Relation, meter: &mut Meter) -> Stoppable<Figures> {
    let (markings, firings) = count(layers, guards, meter)?;
    let rules = &layout.basis.rules;
    let mut max_in_place = 0;
    for places in &layout.variables {
        // A unit holds one token at most, so its sum is its fullest place's count.
        let named = places.iter().filter(|&&place| rules.is_named(place)).map(|&place| (place, 1));
        max_in_place = max_in_place.max(maximum(layers, &layout.sum(named), meter)?);
    }
    for place in layout.basis.implied_places().filter(|&place| rules.is_named(place)) {
        max_in_place = max_in_place.max(maximum(layers, &layout.sum([(place, 1)].into_iter()), meter)?);
    }
    let all = layout.sum(rules.named_place_ids().map(|place| (place, 1)));
    let max_in_place = u32::try_from(max_in_place).map_err(|_| Stop::Limit(Limit::Tokens))?.into();
    Ok(Figures { markings, firings, max_in_place, max_in_marking: maximum(layers, &all, meter)? as u64 })
}
