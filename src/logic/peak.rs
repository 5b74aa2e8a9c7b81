//! The two maxima of a state space.

use super::Condition;
use crate::net::Rules;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Peak {
    /// The most tokens that one place ever holds.
    InPlace,
    /// The most tokens that one marking has.
    InMarking,
}

impl Peak {
    pub const BOTH: [Self; 2] = [Self::InPlace, Self::InMarking];

    pub fn height(self, marking: &[u32], rules: &Rules) -> u64 {
        let tokens = marking[..rules.named_places()].iter().map(|&tokens| u64::from(tokens));
        if self == Self::InPlace { tokens.max().unwrap_or(0) } else { tokens.sum() }
    }

    /// That a marking is at least so high.
    pub fn at_least(self, height: u64, rules: &Rules) -> Condition {
        let terms = rules.named_place_ids().map(|place| (place, -1));
        match self {
            Self::InPlace => Condition::any(terms.map(|term| Condition::at_most([term], -(height as i64)))),
            Self::InMarking => Condition::at_most(terms, -(height as i64)),
        }
    }
}
