//! Variable orders from the structure of a net. No one of them is good everywhere, so they race.

mod force;
mod hypergraph;
mod sloan;

use std::sync::Arc;

use hypergraph::Hypergraph;

use super::layout::{BinaryCode, Layout};
use crate::budget::{Budget, Stoppable};
use crate::net::{PlaceId, Rules};
use crate::store::map_in_team;
use crate::structure::{Basis, Flow};

/// The variables, by their numbers, from the top level down.
type Order = Vec<u32>;

/// The orders of fewer variables are ready before a second thread would have started.
const VARIABLES_FOR_A_TEAM: usize = 100;
const FILE_ORDER: &str = "the file's order";

#[derive(Clone)]
pub(super) struct Candidate {
    pub name: String,
    /// An estimate of how bad the order is, comparable among the candidates of one net.
    pub cost: f64,
    basis: Arc<Basis>,
    variables: Arc<Vec<Vec<PlaceId>>>,
    order: Order,
    code: Option<Arc<BinaryCode>>,
    pub levels: usize,
}

impl Candidate {
    /// The same order in binary diagrams.
    pub fn coded(self, code: &Arc<BinaryCode>) -> Self {
        let levels = self.variables.iter().map(|places| code.bits_of(places) as usize).sum();
        Self { code: Some(code.clone()), levels, ..self }
    }

    pub fn has_units(&self) -> bool {
        self.variables.iter().any(|places| places.len() > 1)
    }

    /// All places from the top, with the implied ones last.
    pub fn places(&self) -> Vec<PlaceId> {
        let kept = self.order.iter().flat_map(|&variable| &self.variables[variable as usize]);
        kept.copied().chain(self.basis.implied_places()).collect()
    }

    /// The same variables, none of them a unit, in the order of a list of all places.
    pub fn rearranged(&self, name: &str, places: &[PlaceId]) -> Self {
        let mut order = self.order.clone();
        order.sort_by_cached_key(|&variable| {
            places.iter().position(|&place| place == self.variables[variable as usize][0])
        });
        Self { name: name.into(), order, ..self.clone() }
    }

    pub fn layout(&self, budget: &Budget) -> Stoppable<Layout> {
        budget.check()?;
        budget.reserve(Layout::bytes_for(&self.basis.rules))?;
        let variables = self.order.iter().map(|&variable| self.variables[variable as usize].clone()).collect();
        Ok(Layout::new(self.basis.clone(), variables, self.code.clone()))
    }
}

/// About what a basis or a hypergraph of a net takes while it is built. Neither polls meanwhile.
fn set_up_bytes(rules: &Rules) -> usize {
    let arcs: usize = rules.transitions.iter().map(|rule| rule.guards.len() + rule.changes.len()).sum();
    100 * (rules.places() + rules.transitions.len()) + 32 * arcs
}

/// The file's order, with no units, and without only those places that are constant or twins.
pub(super) fn as_in_the_file(rules: &Rules, budget: &Budget) -> Stoppable<Candidate> {
    budget.reserve(set_up_bytes(rules))?;
    let basis = Arc::new(Basis::new(rules, &[], false));
    let variables = Arc::new(variables(&basis, false));
    let (name, order) = (FILE_ORDER.into(), (0..variables.len() as u32).collect());
    Ok(Candidate { name, cost: 0.0, basis, levels: variables.len(), variables, order, code: None })
}

/// The candidates, the most promising first.
pub(super) fn candidates(
    rules: &Rules,
    flows: &[Flow],
    use_units: bool,
    threads: usize,
    budget: &Budget,
) -> Stoppable<Vec<Candidate>> {
    let mut all = Vec::new();
    let has_units = use_units && rules.units.iter().any(|unit| unit.len() > 1);
    for merged in [true, false].into_iter().filter(|&merged| has_units || !merged) {
        budget.reserve(set_up_bytes(rules))?;
        let basis = Arc::new(Basis::new(rules, flows, !merged));
        budget.check()?;
        budget.reserve(set_up_bytes(&basis.rules))?;
        let variables = Arc::new(variables(&basis, merged));
        let graph = Hypergraph::new(&basis, &variables, flows);
        budget.check()?;
        let mut seen = Vec::new();
        for (name, order) in orders(rules, &variables, &graph, threads, budget)? {
            for (suffix, order) in [("", order.clone()), (", reversed", order.into_iter().rev().collect())] {
                budget.check()?;
                if !seen.contains(&order) {
                    seen.push(order.clone());
                    let name = format!("{name}{}{suffix}", if merged { " of units" } else { "" });
                    all.push(Candidate {
                        name,
                        cost: graph.cost(&order),
                        basis: basis.clone(),
                        variables: variables.clone(),
                        levels: order.len(),
                        order,
                        code: None,
                    });
                }
            }
        }
    }
    all.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    Ok(all)
}

/// The kept places in the file's order; if `merged`, those of a unit together.
fn variables(basis: &Basis, merged: bool) -> Vec<Vec<PlaceId>> {
    let rules = &basis.rules;
    let mut free: Vec<bool> = rules.place_ids().map(|place| !basis.is_implied(place)).collect();
    let mut variables = Vec::new();
    if merged {
        let testers = rules.testers();
        for unit in &rules.units {
            let mut members = Vec::new();
            let mut tokens = 0;
            for &place in unit {
                let fits = tokens + u64::from(rules.initial[place.index()]) <= 1
                    && !testers[place].iter().any(|(_, guard)| guard.inhibits());
                if fits && std::mem::take(&mut free[place.index()]) {
                    tokens += u64::from(rules.initial[place.index()]);
                    members.push(place);
                }
            }
            if !members.is_empty() {
                variables.push(members);
            }
        }
    }
    variables.extend(rules.place_ids().filter(|place| free[place.index()]).map(|place| vec![place]));
    variables
}

fn orders(
    rules: &Rules,
    variables: &[Vec<PlaceId>],
    graph: &Hypergraph,
    threads: usize,
    budget: &Budget,
) -> Stoppable<Vec<(&'static str, Order)>> {
    let file: Order = (0..variables.len() as u32).collect();
    let sorted = |key: &dyn Fn([u32; 3]) -> [u32; 3]| {
        let mut order = file.clone();
        order.sort_by_key(|&variable| key(rules.serials[variables[variable as usize][0].index()]));
        order
    };
    let by_first = sorted(&|serial| serial);
    let by_last = sorted(&|serial| [serial.into_iter().rfind(|&number| number > 0).unwrap_or(0), serial[0], serial[1]]);
    let threads = if variables.len() < VARIABLES_FOR_A_TEAM { 1 } else { threads };
    let weights = [("Sloan's order by distance", 1, 4), ("Sloan's order by front", 16, 1), ("Sloan's order", 2, 1)];
    let mut orders = map_in_team(threads, budget, &weights, |&(name, front, distance), budget| {
        Ok((name, sloan::order(graph, front, distance, budget)?))
    })?;
    let narrow = orders[2].1.clone();
    let starts = [
        ("FORCE from the file", &file, false),
        ("FORCE from Sloan's order", &narrow, false),
        ("FORCE with invariants", &narrow, true),
    ];
    let forced = map_in_team(threads, budget, &starts, |&(name, start, with_invariants), budget| {
        Ok((name, force::order(graph, start, with_invariants, budget)?))
    })?;
    orders.splice(2..2, forced);
    orders.extend([("the first numbers in the names", by_first), ("the last numbers in the names", by_last)]);
    orders.push((FILE_ORDER, file));
    Ok(orders)
}
