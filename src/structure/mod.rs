//! What follows from a net's arcs alone, without exploring its markings.

mod basis;
mod cyclic;
mod flows;

pub(crate) use basis::Basis;
pub(crate) use cyclic::cyclic_transitions;
pub(crate) use flows::{Flow, flows};
