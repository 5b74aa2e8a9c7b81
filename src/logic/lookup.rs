//! From a name in a formula to nodes of the net: ids first, then labels.

use super::lexer::spelt;
use crate::input::quoted;
use crate::net::{Names, Net, Nodes, PlaceId, TransitionId};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Place,
    Transition,
}

impl Kind {
    pub const BOTH: &[Self] = &[Self::Place, Self::Transition];

    pub fn names(self, net: &Net) -> &Names {
        if self == Self::Place { &net.places } else { &net.transitions }
    }

    fn word(self) -> &'static str {
        if self == Self::Place { "place" } else { "transition" }
    }
}

fn candidates<'a>(net: &'a Net, name: &'a str, kinds: &[Kind]) -> Vec<(Kind, &'a str, Nodes)> {
    let by_id: Vec<_> = kinds.iter().filter_map(|&kind| Some((kind, name, kind.names(net).with_id(name)?))).collect();
    if !by_id.is_empty() {
        return by_id;
    }
    let labelled =
        |&kind: &Kind| kind.names(net).with_label(name).iter().map(move |(id, nodes)| (kind, &**id, nodes.clone()));
    kinds.iter().flat_map(labelled).collect()
}

pub(super) fn is_node(net: &Net, name: &str) -> bool {
    !candidates(net, name, Kind::BOTH).is_empty()
}

/// The sorted numbers of what a name stands for among nodes of these kinds, or the cause why that
/// is not clear. A label that several transitions share stands for all of them, as an action does
/// in a labelled net. Tokens in places that share a label are seldom meant to be added up.
pub(super) fn find(net: &Net, name: &str, kinds: &[Kind]) -> Result<(Kind, Vec<u32>), String> {
    const LISTED: usize = 10;
    let found = candidates(net, name, kinds);
    let Some(&(kind, first_id, _)) = found.first() else { return Err(unknown(net, name, kinds)) };
    if found.len() == 1 || found.iter().all(|(kind, ..)| *kind == Kind::Transition) {
        let mut nodes: Vec<u32> = found.into_iter().flat_map(|(.., nodes)| nodes).collect();
        nodes.sort_unstable();
        nodes.dedup();
        return Ok((kind, nodes));
    }
    let list: Vec<_> =
        found.iter().take(LISTED).map(|(kind, id, _)| format!("{} {}", kind.word(), quoted(id))).collect();
    let more = if found.len() > LISTED { ", …" } else { "" };
    let advice = if first_id == name { "write `tokens(…) > 0` or `fired(…)`" } else { "use an id" };
    Err(format!("{} is ambiguous: it names {}{more}; {advice}", quoted(name), list.join(", ")))
}

/// A warning if a name is the id of one node and the label of another, which it then does not stand for.
pub(super) fn hidden_label(net: &Net, name: &str, kinds: &[Kind]) -> Option<String> {
    let owner = kinds.iter().find(|kind| kind.names(net).with_id(name).is_some())?;
    let mut bearers =
        kinds.iter().flat_map(|kind| kind.names(net).with_label(name).iter().map(move |(id, _)| (kind, &**id)));
    let (kind, id) = bearers.find(|&(_, id)| id != name)?;
    let (name, owner) = (quoted(name), owner.word());
    Some(format!("{name} is the {owner} with that id, and not the {} {} with that label", kind.word(), quoted(id)))
}

/// The ways to write a node as an atom, by its id and by its label. One that would mean another node is left out.
pub(crate) fn spellings(net: &Net, kind: Kind, id: &str, label: Option<&str>) -> Vec<String> {
    let means_it = |name: &str, kinds: &[Kind]| {
        let found = candidates(net, name, kinds);
        let is_clear = found.len() == 1 || found.iter().all(|(kind, ..)| *kind == Kind::Transition);
        is_clear && found.iter().any(|&(found_kind, found_id, _)| (found_kind, found_id) == (kind, id))
    };
    let spelling = |name: &str| match kind {
        _ if means_it(name, Kind::BOTH) => Some(spelt(name).into_owned()),
        _ if !means_it(name, &[kind]) => None,
        Kind::Place => Some(format!("tokens({})", spelt(name))),
        Kind::Transition => Some(format!("fired({})", spelt(name))),
    };
    [Some(id), label].into_iter().flatten().filter_map(spelling).collect()
}

pub(super) fn places(net: &Net, name: &str) -> Result<impl Iterator<Item = PlaceId> + use<>, String> {
    Ok(find(net, name, &[Kind::Place])?.1.into_iter().map(PlaceId))
}

pub(super) fn transitions(net: &Net, name: &str) -> Result<impl Iterator<Item = TransitionId> + use<>, String> {
    Ok(find(net, name, &[Kind::Transition])?.1.into_iter().map(TransitionId))
}

fn unknown(net: &Net, name: &str, kinds: &[Kind]) -> String {
    let wanted = kinds.iter().map(|kind| kind.word()).collect::<Vec<_>>().join(" or ");
    if let Some((other, ..)) = candidates(net, name, Kind::BOTH).first() {
        return format!("{} is a {}, and a {wanted} is needed here", quoted(name), other.word());
    }
    let is_coloured = |family: &str| {
        kinds.iter().any(|kind| kind.names(net).with_id(family).is_some() && kind.names(net).number(family).is_none())
    };
    let is_instance = name.split_once('(').is_some_and(|(family, _)| is_coloured(family));
    let or_impossible = if is_instance { ": it is misspelt, or that instance can never occur" } else { "" };
    let lower: String = name.to_lowercase().chars().take(100).collect();
    let mut near: Vec<(usize, &str)> = Vec::new();
    for (spelling, _) in
        kinds.iter().flat_map(|kind| kind.names(net).spellings()).filter(|(spelling, _)| spelling.len() <= 200)
    {
        let other = spelling.to_lowercase();
        let distance = strsim::osa_distance(&lower, &other);
        if distance <= 1 + lower.len() / 4 || lower.len() > 2 && other.starts_with(&lower) {
            near.push((distance, spelling));
        }
    }
    near.sort_unstable();
    near.dedup();
    let near: Vec<_> = near.iter().take(3).map(|(_, spelling)| quoted(spelling)).collect();
    let hint = if near.is_empty() { String::new() } else { format!("; did you mean {}?", near.join(" or ")) };
    format!("the net has no {wanted} {}{or_impossible}{hint}", quoted(name))
}
