//! The bindings of a transition whose guard holds and whose input patterns can be marked.
//!
//! It is a join, as in a database: each pattern's place gives a table of values for its variables,
//! and a part of the guard is tested as soon as its variables have theirs. Only a variable that no
//! pattern or equation determines runs through its whole sort.

use std::cmp::Ordering;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::sorts::{Colour, Declarations};
use super::terms::{Predicate, Value};
use super::{Effort, Schema};
use crate::input::{Error, limits};
use crate::net::ArcKind;

/// The colours that a place can hold, in the order in which they were found.
pub(super) type Marked = IndexSet<Colour, FxBuildHasher>;
type Bindings = IndexSet<Box<[Colour]>, FxBuildHasher>;

/// How some more variables get their values.
enum Source<'s> {
    /// For the values of the `known` variables, those of the `new` ones.
    Table {
        known: Vec<usize>,
        new: Vec<usize>,
        rows: FxHashMap<Vec<Colour>, Vec<Vec<Colour>>>,
    },
    /// The variable is a value plus a number.
    Equation(usize, &'s Value, i64),
    Sort(usize),
}

struct Stage<'s> {
    source: Source<'s>,
    tests: Vec<&'s Predicate>,
}

pub(super) struct Matcher<'s> {
    sizes: Vec<Colour>,
    patterns: Vec<(&'s Value, &'s Marked)>,
    conjuncts: Vec<&'s Predicate>,
}

fn variables_of(collect: impl FnOnce(&mut Vec<usize>)) -> Vec<usize> {
    let mut variables = Vec::new();
    collect(&mut variables);
    variables.sort_unstable();
    variables.dedup();
    variables
}

impl<'s> Matcher<'s> {
    pub fn new(schema: &'s Schema, declarations: &Declarations<'_, '_>, marked: &'s [Marked]) -> Self {
        let mut patterns = Vec::new();
        for (place, _, bag, _) in schema.arcs.iter().filter(|arc| matches!(arc.1, ArcKind::Consume | ArcKind::Read)) {
            let mut values = Vec::new();
            bag.patterns(&mut values);
            patterns.extend(values.into_iter().map(|value| (value, &marked[*place])));
        }
        Self {
            sizes: schema.variables.iter().map(|&(_, sort)| declarations.size(sort)).collect(),
            patterns,
            conjuncts: schema.guard.conjuncts(),
        }
    }

    /// Adds the bindings that use a colour which has been marked since the last call, at most
    /// `room` of them. `matched` keeps how far that call came.
    pub fn new_bindings(
        &self,
        matched: &mut Option<Vec<usize>>,
        found: &mut Bindings,
        room: usize,
        effort: &mut Effort<'_>,
    ) -> Result<(), Error> {
        let before = matched.replace(self.patterns.iter().map(|(_, marked)| marked.len()).collect());
        if self.patterns.iter().any(|(_, marked)| marked.is_empty()) {
            return Ok(());
        }
        let starts: Vec<Option<(usize, usize)>> = match before.filter(|before| !before.contains(&0)) {
            None => vec![None],
            Some(before) => before
                .into_iter()
                .enumerate()
                .filter(|&(pattern, seen)| seen < self.patterns[pattern].1.len())
                .map(Some)
                .collect(),
        };
        let most = found.len() + room;
        for start in starts {
            self.extend(&self.plan(start, effort)?, &mut vec![0; self.sizes.len()], found, most, effort)?;
        }
        Ok(())
    }

    /// With `start`, that pattern comes first, and only with its colours from that position on.
    fn plan(&self, mut start: Option<(usize, usize)>, effort: &mut Effort<'_>) -> Result<Vec<Stage<'s>>, Error> {
        let (mut is_bound, mut stages) = (vec![false; self.sizes.len()], Vec::new());
        let mut patterns: Vec<_> = self
            .patterns
            .iter()
            .map(|&(value, marked)| (value, marked, variables_of(|found| value.variables(true, found))))
            .collect();
        let mut tests: Vec<_> =
            self.conjuncts.iter().map(|&test| (test, variables_of(|found| test.variables(found)))).collect();
        loop {
            effort.spend((patterns.len() + tests.len()) as u64)?;
            let fewest_new = (0..patterns.len()).min_by_key(|&at| {
                (patterns[at].2.iter().filter(|&&variable| !is_bound[variable]).count(), patterns[at].1.len())
            });
            let source = if start.is_none()
                && let Some(equation) = self.equation(&is_bound)
            {
                equation
            } else if let Some((at, from)) = start.take().or(fewest_new.map(|at| (at, 0))) {
                let (value, marked, variables) = patterns.swap_remove(at);
                effort.spend((marked.len() - from) as u64)?;
                self.table(value, marked.iter().skip(from), variables, &is_bound)
            } else if let Some(variable) = is_bound.iter().position(|&is_bound| !is_bound) {
                Source::Sort(variable)
            } else {
                break;
            };
            match &source {
                Source::Table { new, .. } => new.iter().for_each(|&variable| is_bound[variable] = true),
                &Source::Equation(variable, ..) | &Source::Sort(variable) => is_bound[variable] = true,
            }
            let ready = tests.extract_if(.., |(_, variables)| variables.iter().all(|&variable| is_bound[variable]));
            stages.push(Stage { source, tests: ready.map(|(test, _)| test).collect() });
        }
        let unguarded = stages.iter().rev().take_while(|stage| stage.tests.is_empty());
        let sizes = unguarded.filter_map(|stage| {
            if let Source::Sort(variable) = stage.source { Some(self.sizes[variable]) } else { None }
        });
        if sizes.fold(1, Colour::saturating_mul) > limits::NODES as Colour {
            return Err(effort.too_large(limits::NODES as u64, "transitions"));
        }
        // With no variable at all, the guard still has to hold.
        let always = Source::Table {
            known: Vec::new(),
            new: Vec::new(),
            rows: [(Vec::new(), vec![Vec::new()])].into_iter().collect(),
        };
        stages.extend(
            (!tests.is_empty())
                .then(|| Stage { source: always, tests: tests.into_iter().map(|(test, _)| test).collect() }),
        );
        Ok(stages)
    }

    /// A part of the guard that gives an open variable its value.
    fn equation(&self, is_bound: &[bool]) -> Option<Source<'s>> {
        let sides = self.conjuncts.iter().filter_map(|&test| {
            if let Predicate::Compare(Ordering::Equal, [a, b]) = test { Some([(a, b), (b, a)]) } else { None }
        });
        sides.flatten().find_map(|((open, open_start), (value, start))| match *open {
            Value::Variable(variable)
                if !is_bound[variable]
                    && variables_of(|found| value.variables(false, found)).iter().all(|&other| is_bound[other]) =>
            {
                Some(Source::Equation(variable, value, start - open_start))
            }
            _ => None,
        })
    }

    fn table<'m>(
        &self,
        pattern: &Value,
        colours: impl Iterator<Item = &'m Colour>,
        variables: Vec<usize>,
        is_bound: &[bool],
    ) -> Source<'s> {
        let (known, new): (Vec<usize>, Vec<usize>) = variables.into_iter().partition(|&variable| is_bound[variable]);
        let mut rows: FxHashMap<Vec<Colour>, Vec<Vec<Colour>>> = FxHashMap::default();
        for &colour in colours {
            let mut binding = vec![None; self.sizes.len()];
            if pattern.unify(colour, &mut binding) {
                let values = |variables: &[usize]| variables.iter().filter_map(|&variable| binding[variable]).collect();
                rows.entry(values(&known)).or_default().push(values(&new));
            }
        }
        Source::Table { known, new, rows }
    }

    fn extend(
        &self,
        stages: &[Stage<'_>],
        binding: &mut [Colour],
        found: &mut Bindings,
        most: usize,
        effort: &mut Effort<'_>,
    ) -> Result<(), Error> {
        let Some((stage, later)) = stages.split_first() else {
            found.insert(binding.into());
            return if found.len() > most {
                Err(effort.too_large(limits::NODES as u64, "transitions"))
            } else {
                Ok(())
            };
        };
        let mut try_values = |variables: &[usize], values: &[Colour], binding: &mut [Colour]| {
            effort.spend(1)?;
            variables.iter().zip(values).for_each(|(&variable, &value)| binding[variable] = value);
            if stage.tests.iter().all(|test| test.holds(binding)) {
                self.extend(later, binding, found, most, effort)
            } else {
                Ok(())
            }
        };
        match &stage.source {
            Source::Table { known, new, rows } => {
                let key: Vec<Colour> = known.iter().map(|&variable| binding[variable]).collect();
                rows.get(&key).into_iter().flatten().try_for_each(|values| try_values(new, values, binding))
            }
            &Source::Equation(variable, value, shift) => {
                let colour = Colour::try_from(value.evaluate(binding) as i64 + shift)
                    .ok()
                    .filter(|&colour| colour < self.sizes[variable]);
                colour.into_iter().try_for_each(|colour| try_values(&[variable], &[colour], binding))
            }
            &Source::Sort(variable) => {
                (0..self.sizes[variable]).try_for_each(|colour| try_values(&[variable], &[colour], binding))
            }
        }
    }
}
