//! A node while it is being saturated: its edges, and which of them must still be fired from.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use crate::dd::{EMPTY, Node};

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
    queue: VecDeque<u32>,
    /// By value. A position counts only if the entry there has that value, so it is never cleared.
    near: Vec<u32>,
    far: FxHashMap<u32, u32>,
}

impl Frame {
    pub fn clear(&mut self) {
        self.entries.clear();
        self.queue.clear();
        if !self.far.is_empty() {
            self.far = FxHashMap::default();
        }
    }

    /// The position of the entry for a value, which starts with no child.
    #[inline]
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
            self.queue.push_back(position as u32);
        }
    }

    pub fn waiting(&self) -> usize {
        self.queue.len()
    }

    #[inline]
    pub fn take_pending(&mut self) -> Option<Entry> {
        let entry = &mut self.entries[self.queue.pop_front()? as usize];
        entry.pending = false;
        Some(*entry)
    }
}
