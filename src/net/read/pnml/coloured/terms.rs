//! The expressions of a symmetric net, and their values under a binding of the variables.

use std::cmp::Ordering;

use super::Effort;
use super::sorts::Colour;
use crate::input::{Error, limits};

/// One colour.
#[derive(Clone)]
pub(super) enum Value {
    Constant(Colour),
    Variable(usize),
    /// So many colours on, round a sort of a size.
    Shifted {
        of: Box<Value>,
        by: Colour,
        size: Colour,
    },
    /// Each part with the size of its sort.
    Tuple(Vec<(Value, Colour)>),
    /// The element of a partition that holds a colour.
    Element(Box<Value>, Vec<Colour>),
    Truth(Box<Predicate>),
}

#[derive(Clone)]
pub(super) enum Predicate {
    All(Vec<Predicate>),
    Any(Vec<Predicate>),
    Not(Box<Predicate>),
    /// Each side with the number that its colour 0 stands for.
    Compare(Ordering, [(Value, i64); 2]),
}

/// A multiset of colours.
pub(super) enum Bag {
    One(Value),
    All(Colour),
    Times(u32, Box<Bag>),
    Sum(Vec<Bag>),
    /// It takes no more of a colour than there is.
    Difference(Box<[Bag; 2]>),
    /// Each part with the size of its sort.
    Product(Vec<(Bag, Colour)>),
}

impl Value {
    pub fn evaluate(&self, binding: &[Colour]) -> Colour {
        match self {
            Self::Constant(colour) => *colour,
            Self::Variable(variable) => binding[*variable],
            Self::Shifted { of, by, size } => (of.evaluate(binding) + by) % size,
            Self::Tuple(parts) => parts.iter().fold(0, |colour, (part, size)| colour * size + part.evaluate(binding)),
            Self::Element(of, elements) => elements[of.evaluate(binding) as usize],
            Self::Truth(predicate) => predicate.holds(binding).into(),
        }
    }

    /// Binds variables so that this is the colour, as far as that can be read off; or fails.
    pub fn unify(&self, colour: Colour, binding: &mut [Option<Colour>]) -> bool {
        match self {
            Self::Constant(constant) => *constant == colour,
            Self::Variable(variable) => *binding[*variable].get_or_insert(colour) == colour,
            Self::Shifted { of, by, size } => of.unify((colour + size - by) % size, binding),
            Self::Tuple(parts) => parts
                .iter()
                .rev()
                .try_fold(colour, |rest, (part, size)| part.unify(rest % size, binding).then_some(rest / size))
                .is_some(),
            Self::Element(..) | Self::Truth(_) => true,
        }
    }

    /// Appends its variables; with `unified`, only those that [`Self::unify`] binds.
    pub fn variables(&self, unified: bool, found: &mut Vec<usize>) {
        match self {
            Self::Variable(variable) => found.push(*variable),
            Self::Shifted { of, .. } => of.variables(unified, found),
            Self::Tuple(parts) => parts.iter().for_each(|(part, _)| part.variables(unified, found)),
            Self::Element(of, _) if !unified => of.variables(unified, found),
            Self::Truth(predicate) if !unified => predicate.variables(found),
            _ => {}
        }
    }
}

impl Predicate {
    pub fn holds(&self, binding: &[Colour]) -> bool {
        match self {
            Self::All(parts) => parts.iter().all(|part| part.holds(binding)),
            Self::Any(parts) => parts.iter().any(|part| part.holds(binding)),
            Self::Not(inner) => !inner.holds(binding),
            Self::Compare(ordering, sides) => {
                let [left, right] = sides.each_ref().map(|(value, start)| value.evaluate(binding) as i64 + start);
                left.cmp(&right) == *ordering
            }
        }
    }

    pub fn variables(&self, found: &mut Vec<usize>) {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().for_each(|part| part.variables(found)),
            Self::Not(inner) => inner.variables(found),
            Self::Compare(_, sides) => sides.iter().for_each(|(value, _)| value.variables(false, found)),
        }
    }

    pub fn conjuncts(&self) -> Vec<&Self> {
        if let Self::All(parts) = self { parts.iter().flat_map(Self::conjuncts).collect() } else { vec![self] }
    }
}

impl Bag {
    /// Its colours, rising, each with a count that is not 0.
    pub fn evaluate(&self, binding: &[Colour], effort: &mut Effort<'_>) -> Result<Vec<(Colour, u32)>, Error> {
        let too_many = |effort: &Effort<'_>| {
            effort.source.error(effort.offset, format!("a number of tokens is too large: the limit is {}", u32::MAX))
        };
        let afford = |colours: u64, effort: &mut Effort<'_>| {
            if colours > limits::NODES as u64 {
                Err(effort.too_large(limits::NODES as u64, "places"))
            } else {
                effort.spend(colours)
            }
        };
        effort.spend(1)?;
        let mut entries = Vec::new();
        match self {
            Self::One(value) => entries.push((value.evaluate(binding), 1)),
            Self::All(size) => entries.extend(afford(*size, effort).map(|()| 0..*size)?.map(|colour| (colour, 1))),
            Self::Times(factor, inner) => {
                for (colour, count) in inner.evaluate(binding, effort)? {
                    entries.push((colour, count.checked_mul(*factor).ok_or_else(|| too_many(effort))?));
                }
            }
            Self::Sum(parts) => {
                let mut all =
                    parts.iter().map(|part| part.evaluate(binding, effort)).collect::<Result<Vec<_>, _>>()?.concat();
                all.sort_unstable();
                for alike in all.chunk_by(|a, b| a.0 == b.0) {
                    entries.push((
                        alike[0].0,
                        alike
                            .iter()
                            .try_fold(0, |sum: u32, entry| sum.checked_add(entry.1))
                            .ok_or_else(|| too_many(effort))?,
                    ));
                }
            }
            Self::Difference(pair) => {
                let taken = pair[1].evaluate(binding, effort)?;
                let less = |(colour, count): (Colour, u32)| {
                    (
                        colour,
                        count.saturating_sub(
                            taken.binary_search_by_key(&colour, |entry| entry.0).map_or(0, |at| taken[at].1),
                        ),
                    )
                };
                entries.extend(pair[0].evaluate(binding, effort)?.into_iter().map(less));
            }
            Self::Product(parts) => {
                entries.push((0, 1));
                for (part, size) in parts {
                    let part = part.evaluate(binding, effort)?;
                    afford(entries.len() as u64 * part.len() as u64, effort)?;
                    let pairs = entries.iter().flat_map(|&(high, times): &(Colour, u32)| {
                        part.iter().map(move |&(low, count)| Some((high * size + low, times.checked_mul(count)?)))
                    });
                    entries = pairs.collect::<Option<_>>().ok_or_else(|| too_many(effort))?;
                }
            }
        }
        entries.retain(|entry| entry.1 > 0);
        Ok(entries)
    }

    /// Appends the single colours that it surely holds.
    pub fn patterns<'b>(&'b self, found: &mut Vec<&'b Value>) {
        match self {
            Self::One(value) => found.push(value),
            Self::Times(1.., inner) => inner.patterns(found),
            Self::Sum(parts) => parts.iter().for_each(|part| part.patterns(found)),
            _ => {}
        }
    }
}
