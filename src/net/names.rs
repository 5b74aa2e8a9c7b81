//! What the places, or the transitions, of a net are called and where they are drawn.

use std::ops::Range;
use std::sync::OnceLock;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

/// One node, or the instances of a coloured one.
pub(crate) type Nodes = Range<u32>;

/// What bears a label, with its id.
type Bearer = (Box<str>, Nodes);

#[derive(Default)]
pub(crate) struct Names {
    ids: IndexSet<Box<str>, FxBuildHasher>,
    /// Only those that differ from the id.
    labels: Vec<Option<Box<str>>>,
    positions: Vec<Option<[f32; 2]>>,
    /// The coloured nodes by id, with their labels.
    families: IndexMap<Box<str>, (Option<Box<str>>, Nodes), FxBuildHasher>,
    by_label: OnceLock<FxHashMap<Box<str>, Vec<Bearer>>>,
}

impl Names {
    /// The new node's number, unless the id is taken.
    pub(super) fn add(&mut self, id: &str, label: Option<&str>, position: Option<[f32; 2]>) -> Option<u32> {
        let (number, new) = self.ids.insert_full(id.into());
        new.then(|| {
            self.labels.push(label.filter(|&label| label != id && !label.is_empty()).map(Box::from));
            self.positions.push(position);
            number as u32
        })
    }

    /// Makes room for so many more nodes, if that can be had.
    pub(super) fn reserve(&mut self, nodes: usize) {
        _ = self.ids.try_reserve(nodes);
    }

    pub fn set_label(&mut self, node: u32, label: &str) {
        self.labels[node as usize] = Some(label.into());
    }

    pub fn add_family(&mut self, id: &str, label: Option<&str>, members: Nodes) {
        self.families.insert(id.into(), (label.map(Box::from), members));
    }

    /// Whether the nodes are instances of coloured ones.
    pub fn has_families(&self) -> bool {
        !self.families.is_empty()
    }

    pub fn len(&self) -> usize {
        self.ids.len()
    }

    pub fn ids(&self) -> impl ExactSizeIterator<Item = &str> {
        self.ids.iter().map(|id| &**id)
    }

    pub fn id(&self, node: u32) -> &str {
        &self.ids[node as usize]
    }

    /// The name that the author gave, or else the id.
    pub fn label(&self, node: u32) -> &str {
        self.labels[node as usize].as_deref().unwrap_or(self.id(node))
    }

    /// The label if that names this node alone, or else the id.
    pub fn display(&self, node: u32) -> &str {
        match &self.labels[node as usize] {
            Some(label) if self.with_id(label).is_none() && self.with_label(label).len() == 1 => label,
            _ => self.id(node),
        }
    }

    pub fn position(&self, node: u32) -> Option<[f32; 2]> {
        self.positions[node as usize]
    }

    /// The one node with this id.
    pub fn number(&self, id: &str) -> Option<u32> {
        self.ids.get_index_of(id).map(|number| number as u32)
    }

    pub fn with_id(&self, id: &str) -> Option<Nodes> {
        self.number(id).map(|node| node..node + 1).or_else(|| Some(self.families.get(id)?.1.clone()))
    }

    /// All that bear this label, with their ids.
    pub fn with_label(&self, label: &str) -> &[Bearer] {
        let by_label = self.by_label.get_or_init(|| {
            let mut by_label = FxHashMap::<Box<str>, Vec<_>>::default();
            for (id, label, nodes) in self.entries() {
                label
                    .into_iter()
                    .for_each(|label| by_label.entry(label.into()).or_default().push((id.into(), nodes.clone())));
            }
            by_label
        });
        by_label.get(label).map_or(&[], Vec::as_slice)
    }

    fn entries(&self) -> impl Iterator<Item = (&str, Option<&str>, Nodes)> {
        let nodes =
            (0..).zip(self.ids().zip(&self.labels)).map(|(node, (id, label))| (id, label.as_deref(), node..node + 1));
        self.families.iter().map(|(id, (label, members))| (&**id, label.as_deref(), members.clone())).chain(nodes)
    }

    /// Every id and label, with what it names.
    pub fn spellings(&self) -> impl Iterator<Item = (&str, Nodes)> {
        self.entries().flat_map(|(id, label, nodes)| {
            [Some(id), label].into_iter().flatten().map(move |name| (name, nodes.clone()))
        })
    }
}
