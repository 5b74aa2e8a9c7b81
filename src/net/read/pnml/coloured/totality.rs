//! Which terms plainly have a value under every binding. Only arithmetic, and a number that must fit a
//! range, can lack one.

use super::bags::Bag;
use super::model::Schema;
use super::numbers::Number;
use super::terms::{Predicate, Value};

impl Schema {
    pub fn is_total(&self) -> bool {
        self.guard.is_total() && self.arcs.iter().all(|arc| arc.bag.is_total())
    }
}

impl Bag {
    fn is_total(&self) -> bool {
        match self {
            Self::One(value) => value.is_total(),
            Self::Each(_) => true,
            Self::Times { factor, of, .. } => matches!(**factor, Number::Constant(0..)) && of.is_total(),
            Self::Sum(parts) => parts.iter().all(Self::is_total),
            Self::Difference(pair) => pair.iter().all(Self::is_total),
            Self::Product(parts) => parts.iter().all(|(part, _)| part.is_total()),
        }
    }
}

impl Value {
    fn is_total(&self) -> bool {
        match self {
            Self::Constant(_) | Self::Variable(_) | Self::Part { .. } => true,
            Self::Shifted { of, .. } | Self::Element(of, _) => of.is_total(),
            Self::Tuple(parts) => parts.iter().all(|(part, _)| part.is_total()),
            Self::Truth(predicate) => predicate.is_total(),
            Self::Fitted { .. } => false,
        }
    }
}

impl Predicate {
    fn is_total(&self) -> bool {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().all(Self::is_total),
            Self::Not(inner) => inner.is_total(),
            Self::Compare(_, sides) => sides.iter().all(|side| match side {
                Number::Constant(_) => true,
                Number::Of(value, _) => value.is_total(),
                _ => false,
            }),
            Self::Among(value, _) => value.is_total(),
            Self::Contains(pair) => pair.iter().all(Bag::is_total),
            Self::Same(bags) => bags.iter().all(Bag::is_total),
        }
    }
}
