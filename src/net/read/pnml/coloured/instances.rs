//! Makes a place of each colour of a place, and a transition of each binding of a transition.

use rustc_hash::FxHashMap;

use super::effort::Effort;
use super::fixpoint::Possible;
use super::model::TotalInhibitor;
use super::net::ColouredNet;
use super::sorts::{Colour, Declarations};
use crate::input::{Error, quoted};
use crate::net::{Arc, ArcKind, Assembly, Nodes, PlaceId, TransitionId};

/// A place with no more colours than this has an instance for each, even if it is never marked.
const FEW_COLOURS: Colour = 256;

/// What has become of a coloured place.
struct Instances {
    all: Nodes,
    by_colour: FxHashMap<Colour, PlaceId>,
    /// The place that holds as many tokens as all the instances, if an inhibitor arc needs one.
    total: Option<PlaceId>,
}

struct Unfolder<'u, 's> {
    model: &'u ColouredNet,
    possible: &'u Possible,
    effort: &'u mut Effort<'s>,
    net: &'u mut Assembly,
    places: Vec<Instances>,
}

pub(super) fn add(
    model: &ColouredNet,
    possible: &Possible,
    effort: &mut Effort<'_>,
    net: &mut Assembly,
) -> Result<(), Error> {
    let mut unfolder = Unfolder { model, possible, effort, net, places: Vec::new() };
    for place in 0..model.places.len() {
        unfolder.add_place(place)?;
    }
    for inhibitor in model.schemas.iter().flat_map(|schema| &schema.total_inhibitors) {
        unfolder.add_total(inhibitor)?;
    }
    for transition in 0..model.schemas.len() {
        unfolder.add_transition(transition)?;
    }
    Ok(())
}

impl Unfolder<'_, '_> {
    fn add_place(&mut self, number: usize) -> Result<(), Error> {
        let (sorts, place, source) = (&self.model.sorts, &self.model.places[number], self.effort.source);
        let (node, sort) = (&place.heading, place.sort);
        let at_place = |cause| source.error(node.offset, cause);
        self.effort.offset = node.offset;

        let size = sorts.size(sort);
        let mut colours: Vec<Colour> = if size <= FEW_COLOURS {
            (0..size).collect()
        } else {
            self.possible.marked[number].iter().copied().collect()
        };
        colours.sort_unstable();
        let first = self.net.places.len() as u32;
        let mut by_colour = FxHashMap::default();
        for colour in colours {
            self.effort.spend(1)?;
            let instance = match sort {
                Declarations::DOT => self.net.add_place(&node.id, node.label.as_deref(), node.position),
                _ => self.net.add_place(&format!("{}({})", node.id, sorts.name(sort, colour)), None, None),
            };
            by_colour.insert(colour, instance.map_err(at_place)?);
        }
        let all = first..self.net.places.len() as u32;
        let family_label = if sort == Declarations::DOT { None } else { node.label.as_deref() };
        self.net.places.add_family(&node.id, family_label, all.clone());

        for (colour, tokens) in &place.marking {
            self.net.add_tokens(by_colour[colour], *tokens).map_err(at_place)?;
        }
        if let Some(capacity) = place.capacity {
            if size > 1 {
                let id = quoted(&node.id);
                return Err(at_place(format!("the coloured place {id} has a capacity, which is not supported")));
            }
            self.net.set_capacity(PlaceId(first), capacity).map_err(at_place)?;
        }
        self.places.push(Instances { all, by_colour, total: None });
        Ok(())
    }

    /// Gives the arc's place a total, unless holding the weight against each colour says the same.
    fn add_total(&mut self, inhibitor: &TotalInhibitor) -> Result<(), Error> {
        let instances = &mut self.places[inhibitor.place];
        let at_arc = |cause| self.effort.source.error(inhibitor.offset, cause);
        if inhibitor.weight == 0 {
            return Err(at_arc("an inhibitor arc of weight 0 would never let its transition fire".into()));
        }
        if inhibitor.weight > 1 && instances.all.len() > 1 && instances.total.is_none() {
            instances.total = Some(self.net.add_total(instances.all.clone()).map_err(at_arc)?);
        }
        Ok(())
    }

    fn add_transition(&mut self, number: usize) -> Result<(), Error> {
        let node = &self.model.schemas[number].heading;
        self.effort.offset = node.offset;
        let bindings = &self.possible.bindings[number];
        let is_plain = self.model.schemas[number].variables.is_empty() && !bindings.is_empty();
        let first = self.net.transitions.len() as u32;
        for binding in bindings {
            let instance = if is_plain {
                self.net.add_transition(&node.id, node.label.as_deref(), node.position)
            } else {
                self.net.add_transition(&self.model.instance_id(number, binding), None, None)
            };
            let instance = instance.map_err(|cause| self.effort.source.error(node.offset, cause))?;
            self.add_arcs(number, binding, instance)?;
        }
        let family_label = if is_plain { None } else { node.label.as_deref() };
        self.net.transitions.add_family(&node.id, family_label, first..self.net.transitions.len() as u32);
        Ok(())
    }

    fn add_arcs(&mut self, number: usize, binding: &[Colour], transition: TransitionId) -> Result<(), Error> {
        let (schema, source) = (&self.model.schemas[number], self.effort.source);
        let mut connect = |place, kind, weight, offset| {
            self.net
                .add_arc(Arc { transition, place, kind, weight }, offset)
                .map_err(|cause| source.error(offset, cause))
        };
        for arc in &schema.arcs {
            let instances = &self.places[arc.place];
            let multiset = arc.bag.evaluate(binding, self.effort);
            for (colour, weight) in multiset.map_err(|fault| self.model.refusal(fault, number, binding, source))? {
                // A colour with no instance is never marked, and only an inhibitor arc can name one.
                if let Some(&place) = instances.by_colour.get(&colour) {
                    connect(place, arc.kind, weight, arc.offset)?;
                }
                if let (Some(total), ArcKind::Consume | ArcKind::Produce) = (instances.total, arc.kind) {
                    connect(total, arc.kind, weight, arc.offset)?;
                }
            }
        }
        // What limits the total limits each colour too, and those arcs are the ones that users see.
        for inhibitor in &schema.total_inhibitors {
            let instances = &self.places[inhibitor.place];
            self.effort.spend(instances.all.len() as u64)?;
            for place in instances.all.clone().map(PlaceId).chain(instances.total) {
                connect(place, ArcKind::Inhibit, inhibitor.weight, inhibitor.offset)?;
            }
        }
        Ok(())
    }
}
