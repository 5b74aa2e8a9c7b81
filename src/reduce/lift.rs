//! Turns a run of the reduced net into one of the original.

use super::sequences::Sequence;
use super::settle::settle;
use super::{Preserve, Reduction};
use crate::budget::{Budget, Limit, Meter, Stop, Stoppable};
use crate::logic::{Ending, Run};
use crate::net::TransitionId;

impl Reduction {
    /// The run of the original net with the same visible steps.
    ///
    /// If only prefixes are preserved, the result is open: it has the prefix and one turn of the
    /// cycle, if there is one. The run may overflow a place that the reduction has dropped, and
    /// then the error is [`Limit::Tokens`].
    pub fn lift(&self, run: &Run, budget: &Budget) -> Stoppable<Run> {
        let meter = &mut budget.meter();
        let sequence = |step: &TransitionId| self.stands_for[step.index()];
        let prefix = self.head_start.iter().copied().chain(run.prefix.iter().map(sequence));
        let cycle = run.cycle().iter().map(sequence);
        let mut lifted = if self.preserve == Preserve::Prefixes {
            Run { prefix: self.spell_out(prefix.chain(cycle), meter)?, ending: Ending::Open }
        } else {
            let ending = match run.ending {
                Ending::Cycle(_) => Ending::Cycle(self.spell_out(cycle, meter)?),
                Ending::Open if !self.ends_dead(run, meter)? => Ending::Open,
                // A formula may have seen that it is dead, which the original has yet to become.
                Ending::Deadlock | Ending::Open => Ending::Deadlock,
            };
            Run { prefix: self.spell_out(prefix, meter)?, ending }
        };
        let marking = self.marking_after(&lifted, meter)?;
        if lifted.ending == Ending::Deadlock {
            settle(&self.original, marking, &mut lifted.prefix, meter)?;
        }
        Ok(lifted)
    }

    /// Whether the prefix of a run leads to a deadlock of the reduced net.
    fn ends_dead(&self, run: &Run, meter: &mut Meter) -> Stoppable<bool> {
        let mut marking = self.rules.initial.clone();
        for &step in &run.prefix {
            meter.tick()?;
            self.rules[step].fire(&mut marking)?;
        }
        Ok(self.rules.enabled(&marking).next().is_none())
    }

    fn spell_out(
        &self,
        sequences: impl Iterator<Item = Sequence> + Clone,
        meter: &mut Meter,
    ) -> Stoppable<Vec<TransitionId>> {
        let mut length: usize = 0;
        for sequence in sequences.clone() {
            meter.tick()?;
            length = length.saturating_add(self.sequences.length(sequence));
        }
        let mut steps = Vec::new();
        make_room(&mut steps, length, meter.budget())?;
        for sequence in sequences {
            self.sequences.spell_out(sequence, &mut steps, meter)?;
        }
        Ok(steps)
    }

    fn marking_after(&self, lifted: &Run, meter: &mut Meter) -> Stoppable<Vec<u32>> {
        let mut marking = self.original.initial.clone();
        for step in lifted.iter() {
            let rule = &self.original[step];
            meter.spend(1 + rule.guards.len() + rule.changes.len())?;
            if !rule.is_enabled(&marking) {
                return Err(Stop::Bug);
            }
            rule.fire(&mut marking)?;
        }
        Ok(marking)
    }
}

/// Allocates for so many more steps, if the budget and the system have the memory.
pub(super) fn make_room(steps: &mut Vec<TransitionId>, more: usize, budget: &Budget) -> Stoppable<()> {
    let out_of_memory = Stop::Limit(Limit::Memory);
    budget.reserve(more.checked_mul(size_of::<TransitionId>()).ok_or(out_of_memory)?)?;
    steps.try_reserve_exact(more).map_err(|_| out_of_memory)
}
