//! What a question sees of a net.

use crate::logic::{Formula, Test};
use crate::net::{PlaceId, TransitionId};

/// The places whose tokens a question reads, and the transitions that it names. Both lists are
/// sorted, so questions that see the same are equal here and can share a reduction.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Observed {
    pub(super) places: Vec<PlaceId>,
    pub(super) transitions: Vec<TransitionId>,
    /// The question allows a run to lose hidden steps, but not to gain any.
    pub(super) sees_added_steps: bool,
}

impl Observed {
    pub fn seeing_added_steps(self, sees_added_steps: bool) -> Self {
        Self { sees_added_steps, ..self }
    }

    pub fn by(formula: &Formula) -> Self {
        let mut observed = Self::default();
        for atom in &formula.atoms {
            match &atom.test {
                Test::State(condition) => observed.places.extend(condition.places()),
                Test::Fired(named) => observed.transitions.extend(named),
                Test::Free(_) => {}
            }
        }
        observed.places.sort_unstable();
        observed.places.dedup();
        observed.transitions.sort_unstable();
        observed.transitions.dedup();
        observed
    }
}
