//! Keeps the truth of some conditions up to date while a marking changes.
//!
//! The conditions form one circuit with their equal parts shared. Every gate has a sum, and is
//! true while that is at most its bound: an inequality sums tokens, and a junction its false parts.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Condition;
use crate::net::{PerPlace, PlaceId};

struct Circuit {
    inputs: PerPlace<(u32, i64)>,
    parents: Vec<Vec<u32>>,
    roots: Vec<u32>,
    /// For each gate, the first 64 conditions that it is the root of.
    root_bits: Vec<u64>,
}

#[derive(Clone)]
pub(crate) struct Monitor {
    circuit: Arc<Circuit>,
    /// For each gate, its bound less its sum.
    slack: Vec<i64>,
    bits: u64,
}

#[derive(Default)]
struct Wiring<'a> {
    gates: FxHashMap<&'a Condition, u32>,
    inputs: Vec<(PlaceId, (u32, i64))>,
    parents: Vec<Vec<u32>>,
    slack: Vec<i64>,
}

impl<'a> Wiring<'a> {
    fn gate(&mut self, condition: &'a Condition, marking: &[u32]) -> u32 {
        if let Some(&gate) = self.gates.get(condition) {
            return gate;
        }
        let slack = match condition {
            Condition::AtMost(linear) => {
                let gate = self.slack.len() as u32;
                self.inputs.extend(linear.terms.iter().map(|&(place, factor)| (place, (gate, factor))));
                linear.bound - linear.sum(marking)
            }
            Condition::All(parts) | Condition::Any(parts) => {
                let parts: Vec<usize> = parts.iter().map(|part| self.gate(part, marking) as usize).collect();
                parts.iter().for_each(|&part| self.parents[part].push(self.slack.len() as u32));
                let may_fail = if matches!(condition, Condition::All(_)) { 0 } else { parts.len() as i64 - 1 };
                may_fail - parts.iter().filter(|&&part| self.slack[part] < 0).count() as i64
            }
        };
        self.gates.insert(condition, self.slack.len() as u32);
        self.slack.push(slack);
        self.parents.push(Vec::new());
        self.slack.len() as u32 - 1
    }
}

impl Monitor {
    pub fn new<'a>(conditions: impl IntoIterator<Item = &'a Condition>, marking: &[u32]) -> Self {
        let mut wiring = Wiring::default();
        let roots: Vec<u32> = conditions.into_iter().map(|condition| wiring.gate(condition, marking)).collect();
        let (mut root_bits, mut bits) = (vec![0; wiring.slack.len()], 0);
        for (index, &root) in roots.iter().enumerate().take(64) {
            root_bits[root as usize] |= 1 << index;
            bits |= u64::from(wiring.slack[root as usize] >= 0) << index;
        }
        let inputs = PerPlace::new(marking.len(), wiring.inputs.iter().copied());
        Self {
            circuit: Arc::new(Circuit { inputs, parents: wiring.parents, roots, root_bits }),
            slack: wiring.slack,
            bits,
        }
    }

    /// Goes to the marking of a clone.
    pub fn restore(&mut self, other: &Self) {
        self.slack.clone_from(&other.slack);
        self.bits = other.bits;
    }

    pub fn holds(&self, condition: usize) -> bool {
        self.slack[self.circuit.roots[condition] as usize] >= 0
    }

    /// The truth of the first 64 conditions.
    #[inline]
    pub fn bits(&self) -> u64 {
        self.bits
    }

    /// Follows a change of the tokens in one place.
    #[inline]
    pub fn update(&mut self, place: PlaceId, delta: i64) {
        let Self { circuit, slack, bits } = self;
        for &(gate, factor) in &circuit.inputs[place] {
            circuit.shift(slack, bits, gate as usize, -factor * delta);
        }
    }
}

impl Circuit {
    #[inline]
    fn shift(&self, slack: &mut [i64], bits: &mut u64, gate: usize, by: i64) {
        let before = slack[gate];
        slack[gate] += by;
        if (before < 0) != (before + by < 0) {
            self.flip(slack, bits, gate, by.signum());
        }
    }

    fn flip(&self, slack: &mut [i64], bits: &mut u64, gate: usize, direction: i64) {
        *bits ^= self.root_bits[gate];
        for &parent in &self.parents[gate] {
            self.shift(slack, bits, parent as usize, direction);
        }
    }
}
