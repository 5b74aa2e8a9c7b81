//! Improves a variable order by trying changes to it on the same net with fewer tokens.
//!
//! With many tokens, a diagram's size is a polynomial in their number whose degree depends on the
//! order, in ways that no estimate from the arcs foresees. A few tokens already show the degree.

use std::sync::Arc;

use fastrand::Rng;

use super::kernel::first_threshold;
use super::layout::Layout;
use super::order::Candidate;
use super::space::Space;
use crate::budget::{Budget, Limit, Retry, Stop, Stoppable};
use crate::net::{PlaceId, Rules};
use crate::store::run_team;
use crate::structure::{Basis, flows};
use crate::sync::{Mutex, lock};

/// With fewer tokens in every place there is nothing to scale down.
const FEWEST_TOKENS: u32 = 8;
/// With more places there are too many changes to try.
const MOST_PLACES: usize = 300;
const FIRST_TOKENS: u32 = 3;
/// Steps that setting up one trial counts as, for each place and transition.
const SETUP: u64 = 12;
/// The nodes of one trial are collected beyond this size.
const TRIAL_BYTES: usize = 64 << 20;

/// The net with fewer tokens.
struct Model {
    rules: Arc<Rules>,
    basis: Arc<Basis>,
}

pub(super) struct Tuner {
    rules: Arc<Rules>,
    /// The orders to start from, as candidates with a level for each place.
    starts: Vec<Candidate>,
    /// Every place, implied or not, from the top.
    best: Vec<PlaceId>,
    /// The best order as it was last returned. A call that is stopped may have improved on it.
    proposed: Vec<PlaceId>,
    /// In the fullest place of the model.
    tokens: u32,
    /// Changes tried since the last that helped.
    failures: usize,
    random: Rng,
    pub spent: u64,
}

impl Model {
    fn new(rules: &Rules, tokens: u32, budget: &Budget) -> Stoppable<Self> {
        let (mut small, testers) = (rules.clone(), rules.testers());
        let fullest = rules.initial.iter().copied().max().unwrap_or(1);
        for (place, held) in rules.place_ids().zip(&mut small.initial) {
            let needed = testers[place].iter().map(|(_, guard)| guard.least).max().unwrap_or(0);
            let scaled = (u64::from(*held) * u64::from(tokens)).div_ceil(fullest.into()) as u32;
            *held = scaled.max(needed).min(*held);
        }
        let basis = Arc::new(Basis::new(&small, &flows(&small, budget)?, true));
        Ok(Self { rules: Arc::new(small), basis })
    }

    /// The steps that an order takes to the reachable set, or `most` if it takes more.
    fn cost(&self, order: &[PlaceId], most: u64, budget: &Budget) -> Stoppable<u64> {
        let variables =
            order.iter().filter(|&&place| !self.basis.is_implied(place)).map(|&place| vec![place]).collect();
        let (layout, threshold) =
            (Layout::new(self.basis.clone(), variables, None), first_threshold(budget.memory_limit()));
        let space = Space::new(self.rules.clone(), String::new(), layout, threshold.min(TRIAL_BYTES))?;
        match space.sets(budget, None).limited(most).reachable() {
            Ok(_) => Ok(space.diagrams.statistics().steps.min(most)),
            Err(Stop::Retry(Retry::Later) | Stop::Limit(Limit::Tokens)) => Ok(most),
            Err(stop) => Err(stop),
        }
    }
}

impl Tuner {
    /// None if the net is not of the kind that this helps.
    pub fn new(rules: &Arc<Rules>, candidates: &[Candidate]) -> Option<Self> {
        let starts: Vec<Candidate> = candidates.iter().filter(|candidate| !candidate.has_units()).cloned().collect();
        let suits = rules.places() <= MOST_PLACES && rules.initial.iter().any(|&tokens| tokens >= FEWEST_TOKENS);
        if !suits {
            return None;
        }
        let best = starts.first()?.places();
        Some(Self {
            rules: rules.clone(),
            starts,
            proposed: best.clone(),
            best,
            tokens: FIRST_TOKENS,
            failures: 0,
            random: Rng::with_seed(0),
            spent: 0,
        })
    }

    /// Whether the model has grown too close to the net to be a cheap stand-in.
    pub fn is_done(&self) -> bool {
        self.tokens > 40 || self.rules.initial.iter().all(|&tokens| tokens < 2 * self.tokens)
    }

    /// Works for about so many steps, and returns the best order if that has changed. Each thread tries
    /// changes to the best order that any of them has found.
    pub fn improve(&mut self, work: u64, threads: usize, budget: &Budget) -> Stoppable<Option<Candidate>> {
        let until = self.spent + work;
        let setup = SETUP * (self.rules.places() + self.rules.transitions.len()) as u64;
        let model = Model::new(&self.rules, self.tokens, budget)?;
        let mut least = model.cost(&self.best, work, budget)?;
        // At first, and whenever the best order does not finish, the candidates are tried too.
        let mut rivals = Vec::new();
        if self.spent == 0 || least == work {
            rivals.extend(self.starts.iter().rev().map(Candidate::places));
        }
        self.spent += least;
        let patience = (self.best.len() * self.best.len() / 2).clamp(30, 400);
        let shared = Mutex::new((&mut *self, &mut least, rivals));
        run_team(threads, budget, |_, team| {
            loop {
                let (order, to_beat) = {
                    let (tuner, least, rivals) = &mut *lock(&shared);
                    let has_time = tuner.spent < until || !rivals.is_empty() && **least < work;
                    if tuner.failures >= patience || !has_time {
                        return Ok(());
                    }
                    (rivals.pop().unwrap_or_else(|| tuner.changed()), **least)
                };
                let cost = model.cost(&order, to_beat + 1, team)?;
                let (tuner, least, _) = &mut *lock(&shared);
                tuner.spent += cost + setup;
                tuner.failures = if cost < **least - **least / 50 { 0 } else { tuner.failures + 1 };
                if cost <= **least && cost < work {
                    tuner.best = order;
                    **least = cost;
                }
            }
        })?;
        tracing::debug!("with {} tokens, the best order takes {least} steps", self.tokens);
        if self.failures >= patience {
            self.tokens *= 2;
            self.failures = 0;
        }
        if self.best == self.proposed {
            return Ok(None);
        }
        self.proposed.clone_from(&self.best);
        Ok(Some(self.starts[0].rearranged("tuned on fewer tokens", &self.best)))
    }

    /// The best order with a place moved, or a stretch of places moved or turned round.
    fn changed(&mut self) -> Vec<PlaceId> {
        let mut order = self.best.clone();
        let [a, b] = [(); 2].map(|()| self.random.usize(..order.len()));
        let stretch = &mut order[a.min(b)..=a.max(b)];
        match self.random.u8(..6) {
            0 | 1 => stretch.rotate_left(1),
            2 | 3 => stretch.rotate_right(1),
            4 => stretch.rotate_left(self.random.usize(..stretch.len())),
            _ => stretch.reverse(),
        }
        order
    }
}
