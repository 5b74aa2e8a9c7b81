//! The diagrams of one net, kept from one job to the next.

use std::sync::Arc;

use super::kernel::Kernel;
use super::ldd::Ldd;
use super::order::{self, Candidate};
use super::race::Race;
use super::space::Space;
use crate::budget::{Budget, Run, Stop};
use crate::net::Rules;
use crate::store::on_deep_stack;
use crate::store::sync::{Mutex, lock};
use crate::structure::flows;

/// How long the variable orders race.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effort {
    /// Until one has the reachable set.
    Reachable,
    /// For a moment, as the job may need only a part of the markings.
    Brief,
}

/// Steps of a brief race: about a third of a second.
const BRIEF: u64 = 3_000_000;

#[derive(Default)]
struct State {
    race: Option<Race>,
    chosen: Option<Arc<Space>>,
    /// A unit of the file has turned out to hold two tokens.
    distrust_units: bool,
}

pub(crate) struct Spaces {
    rules: Arc<Rules>,
    state: Mutex<State>,
}

impl Spaces {
    pub fn new(rules: Arc<Rules>) -> Self {
        Self { rules, state: Mutex::default() }
    }

    /// Runs a job in the space of the best order, on a stack that is deep enough. If the net turns
    /// out not to fit the encoding, the job starts again in another space.
    pub fn run<T: Send>(
        &self,
        effort: Effort,
        threads: usize,
        budget: &Budget,
        mut job: impl FnMut(&Space) -> Run<T> + Send,
    ) -> Run<T> {
        on_deep_stack(self.rules.places(), || {
            loop {
                let result = self.choose(effort, threads, budget).and_then(|space| {
                    let result = job(&space);
                    space.report(budget);
                    result
                });
                let state = &mut *lock(&self.state);
                match result {
                    Err(Stop::Encoding) if !state.distrust_units => {
                        *state = State { distrust_units: true, ..State::default() }
                    }
                    Err(Stop::Memory) => {
                        (state.race, state.chosen) = (None, None);
                        return result;
                    }
                    _ => return result,
                }
            }
        })
    }

    fn choose(&self, effort: Effort, threads: usize, budget: &Budget) -> Run<Arc<Space>> {
        let state = &mut *lock(&self.state);
        if let Some(space) = &state.chosen {
            return Ok(space.clone());
        }
        let race = match &mut state.race {
            Some(race) => race,
            none => none.insert(Race::new(order::candidates(
                &self.rules,
                &flows(&self.rules, budget)?,
                !state.distrust_units,
                budget,
            )?)),
        };
        let work = if effort == Effort::Brief { BRIEF } else { u64::MAX };
        let space = race.run(&|candidate| self.space(candidate, budget), work, threads, budget)?;
        tracing::info!("the variable order is {}, with {} levels", space.order, space.levels());
        state.race = None;
        Ok(state.chosen.insert(space).clone())
    }

    fn space(&self, candidate: &Candidate, budget: &Budget) -> Run<Space> {
        let kernel = Kernel::new(Kernel::<Ldd>::first_threshold(budget.memory_limit()), Ldd::new)?;
        Ok(Space::new(self.rules.clone(), candidate.name.clone(), candidate.layout(), Box::new(kernel)))
    }
}
