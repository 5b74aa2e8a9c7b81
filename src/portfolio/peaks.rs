//! The solvers for the most tokens in a place or in a marking. Runs raise what is known to be reached, the
//! invariants and the state equation lower what may be, and the answer is where the two meet.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use super::goal::{Goal, Question, Solution, Unknown};
use super::posts::Desk;
use crate::budget::{Stop, Stoppable};
use crate::evidence::height_after;
use crate::explicit::hunt::{Aim, Climb};
use crate::logic::{Condition, Peak, Run};
use crate::model::Model;
use crate::structure::{Finding, Firings};

/// So many walks come before each aimed attempt.
const WALKS_FOR_EACH_AIM: usize = 16;
/// The work for the first question to the state equation, and so much more for each of its entries.
const FIRST_WORK: u64 = 3_000_000;
const FIRST_WORK_PER_ENTRY: u64 = 50;
const GROWTH: u64 = 4;
/// So many solutions for the highest value that the equation allows are followed, each so many times.
const SOLUTIONS: u64 = 40;
const TRIES_FOR_EACH_SOLUTION: usize = 3;
/// A solution with more firings is not followed.
const MOST_FIRINGS: u64 = 1 << 23;

struct Ascent<'a> {
    desk: &'a Desk,
    goal: &'a Goal,
    model: &'a Model,
    peak: Peak,
}

impl<'a> Ascent<'a> {
    fn new(desk: &'a Desk, goal: &'a Goal) -> Stoppable<Self> {
        let Question::Most(peak) = goal.question else { return Err(Stop::Bug) };
        let model = &*desk.portfolio.model;
        goal.at_least.fetch_max(peak.height(&model.rules.initial, &model.rules), SeqCst);
        Ok(Self { desk, goal, model, peak })
    }

    /// What is reached and what may be, unless they have met. Then the goal is solved.
    fn gap(&self) -> Stoppable<Option<(u64, u64)>> {
        self.desk.budget.check()?;
        let (at_least, at_most) = (self.goal.at_least.load(SeqCst), self.goal.at_most.load(SeqCst));
        match at_least.cmp(&at_most) {
            std::cmp::Ordering::Less => return Ok(Some((at_least, at_most))),
            std::cmp::Ordering::Equal => self.desk.solved(self.goal, Solution::Most(at_least)),
            std::cmp::Ordering::Greater => return Err(Stop::Bug),
        }
        Ok(None)
    }

    fn note(&self, run: Option<Run>) -> Stoppable<()> {
        if let Some(run) = run {
            let height = height_after(&run, self.peak, &self.model.rules, &self.desk.budget)?;
            if self.goal.at_least.fetch_max(height, SeqCst) < height {
                tracing::debug!("a run of {} steps comes to {height} tokens: {:?}", run.len(), self.peak);
            }
        }
        Ok(())
    }

    fn target(&self, height: u64) -> Stoppable<Condition> {
        Ok(self.model.ranges(&self.desk.budget)?.simplify(&self.peak.at_least(height, &self.model.rules)))
    }

    fn follow(&self, firings: &Firings, target: &Condition, seed: u64) -> Stoppable<()> {
        if firings.iter().fold(0_u64, |total, (_, count)| total.saturating_add(*count)) <= MOST_FIRINGS {
            let mut aim = Aim::new(self.model.ground(&self.desk.budget)?, target, seed, &self.desk.budget);
            let mut tries = (0..TRIES_FOR_EACH_SOLUTION).map(|_| aim.follow(firings));
            self.note(tries.find_map(Result::transpose).transpose()?)?;
        }
        Ok(())
    }
}

/// It ends by itself only with the answer.
pub(super) fn climb(desk: &Desk, goal: &Arc<Goal>) -> Result<(), Unknown> {
    let (ascent, budget, seed) = (Ascent::new(desk, goal)?, &desk.budget, desk.portfolio.options.seed);
    let ground = ascent.model.ground(budget)?;
    let (mut climb, mut random) = (Climb::new(ground, seed, budget), fastrand::Rng::with_seed(seed));
    for round in 1_usize.. {
        let Some((at_least, at_most)) = ascent.gap()? else { break };
        ascent.note(climb.higher(ascent.peak, at_least)?)?;
        if round % WALKS_FOR_EACH_AIM == 0 && at_most < u64::MAX {
            let target = ascent.target(if random.bool() { at_most } else { random.u64(at_least + 1..=at_most) })?;
            let mut aim = Aim::new(ground, &target, random.u64(..), budget);
            let mut attempts = (0..1 << ((round / WALKS_FOR_EACH_AIM).trailing_zeros() / 2)).map(|_| aim.attempt());
            ascent.note(attempts.find_map(Result::transpose).transpose()?)?;
        }
    }
    Ok(())
}

/// Finds the highest value that the state equation allows, by doubling and halving, and follows its solutions.
pub(super) fn cap(desk: &Desk, goal: &Arc<Goal>) -> Result<(), Unknown> {
    let (ascent, budget, seed) = (Ascent::new(desk, goal)?, &desk.budget, desk.portfolio.options.seed);
    let (rules, ranges) = (&ascent.model.rules, ascent.model.ranges(budget)?);
    if let Some(fullest) = rules.place_ids().map(|place| ranges.of(place).1).collect::<Option<Vec<u32>>>() {
        goal.at_most.fetch_min(ascent.peak.height(&fullest, rules), SeqCst);
    }
    // `allowed` is the highest value for which the equation is known to have a solution.
    let (mut allowed, mut stride, mut work, mut solutions) = (0, 1, FIRST_WORK, 0);
    for round in 0.. {
        let Some((at_least, at_most)) = ascent.gap()? else { return Ok(()) };
        allowed = at_least.max(allowed).min(at_most);
        if solutions == SOLUTIONS || allowed > u64::from(u32::MAX) {
            break;
        }
        let height = allowed + stride.min((at_most - allowed).div_ceil(2));
        let (target, equation) = (ascent.target(height)?, ascent.model.state_equation(budget)?);
        work = work.max(FIRST_WORK_PER_ENTRY * equation.size());
        let finding = match height > allowed {
            true => equation.ask(&target, work, budget)?,
            false => equation.ask_equation(&target, work, seed.wrapping_add(round), budget)?,
        };
        match finding {
            Finding::Refuted(_) => {
                tracing::debug!("no marking comes to {height} tokens: {:?}", ascent.peak);
                goal.at_most.fetch_min(height - 1, SeqCst);
                continue;
            }
            Finding::OutOfWork => {
                work = work.saturating_mul(GROWTH);
                continue;
            }
            Finding::Solved(firings) => ascent.follow(&firings, &target, seed.wrapping_add(round))?,
            Finding::Beyond => {}
        }
        solutions += u64::from(height == allowed);
        (allowed, stride) = (height, (2 * stride).min(u32::MAX.into()));
    }
    Err(Unknown::Unfit("no run is known that comes to as many tokens as the state equation allows"))
}
