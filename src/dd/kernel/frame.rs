//! A node while it is being saturated: its edges, and which of them must still be fired from.
//!
//! The values are fired from in sweeps, down and up in turn. A sweep carries tokens all the way
//! through a wide node, where a queue would go to and fro and build a node at each turn.

use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use crate::dd::{EMPTY, Edge, Node};

/// Smaller values are found through an array.
const DIRECT: u32 = 1 << 20;

#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub value: u32,
    pub child: Node,
    pub pending: bool,
}

#[derive(Default)]
pub(super) struct Frame {
    pub entries: Vec<Entry>,
    /// The pending entries of the falling and of the rising sweep, each under its rank there.
    sweeps: [BinaryHeap<(u32, u32)>; 2],
    rising: bool,
    /// The value last taken.
    at: Option<u32>,
    /// By value. A position counts only if the entry there has that value, so it is never cleared.
    near: Vec<u32>,
    far: FxHashMap<u32, u32>,
}

impl Frame {
    pub fn clear(&mut self) {
        self.entries.clear();
        self.sweeps.iter_mut().for_each(BinaryHeap::clear);
        (self.rising, self.at) = (false, None);
        if !self.far.is_empty() {
            self.far = FxHashMap::default();
        }
    }

    /// The position of the entry for a value, which starts with no child.
    #[inline(always)]
    pub fn locate(&mut self, value: u32) -> usize {
        let slot = if value < DIRECT {
            if self.near.len() <= value as usize {
                self.near.resize((value as usize + 1).next_power_of_two(), 0);
            }
            &mut self.near[value as usize]
        } else {
            self.far.entry(value).or_default()
        };
        if self.entries.get(*slot as usize).is_none_or(|entry| entry.value != value) {
            *slot = self.entries.len() as u32;
            self.entries.push(Entry { value, child: EMPTY, pending: false });
        }
        *slot as usize
    }

    /// Gives an entry a larger child, which must be fired from.
    #[inline]
    pub fn grow(&mut self, position: usize, child: Node) {
        self.entries[position].child = child;
        if !std::mem::replace(&mut self.entries[position].pending, true) {
            let value = self.entries[position].value;
            let is_ahead = self.at.is_none_or(|at| value == at || (value > at) == self.rising);
            let rising = self.rising == is_ahead;
            self.sweeps[usize::from(rising)].push((if rising { !value } else { value }, position as u32));
        }
    }

    #[inline]
    pub fn take_pending(&mut self) -> Option<Edge> {
        self.rising ^= self.sweeps[usize::from(self.rising)].is_empty();
        let entry = &mut self.entries[self.sweeps[usize::from(self.rising)].pop()?.1 as usize];
        (entry.pending, self.at) = (false, Some(entry.value));
        Some(Edge { value: entry.value, child: entry.child })
    }
}
