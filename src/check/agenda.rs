//! Some properties on their way to their outcomes, all in one scheduler.
//!
//! A property starts as one goal. A conjunction whose automaton is too large becomes a goal for each
//! half, and a property that holds gets a goal for each of its premises. The properties that are open
//! share the time that passes equally, and each is given up when its share reaches the timeout.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Checker, Outcome, vacuity};
use crate::budget::{Limit, Stop};
use crate::logic::{Formula, Ltl, Property};
use crate::portfolio::{Conclusion, GoalId, Question, Scheduler, Solution, Unknown};

/// What the premises of a property get together, once it is known to hold.
const TIME_FOR_PREMISES: Duration = Duration::from_millis(300);

/// So many properties are open at once at first, since each soon has some threads and tables. When they
/// have each had this share of the time and none has ended, the window doubles. So no easy property
/// waits for long behind hard ones.
const FIRST_WINDOW: usize = 32;
const TIME_BEFORE_WIDENING: Duration = Duration::from_millis(5);
/// Properties that have less of the memory limit than this for each mostly crowd each other out. So
/// the window starts no wider than that allows, and grows past it only when none has ended for this long.
const BYTES_FOR_EACH_PROPERTY: usize = 32 << 20;
const TIME_BEFORE_CROWDING: Duration = Duration::from_secs(1);

/// What a goal is for.
enum Purpose {
    /// The property holds only if this part of it does.
    Conjunct(Arc<Formula>),
    /// The goal holds if the premise, which has this number and text, never occurs.
    Premise(usize, String),
}

/// A property that is open.
struct Item {
    goals: FxHashMap<GoalId, Purpose>,
    /// What it had used before it was taken up, and the agenda's clock then.
    head_start: Duration,
    taken_up: Duration,
    /// The weightiest conclusion of its conjuncts so far.
    conclusion: Option<Conclusion>,
    /// When its premises are given up, once they have been asked.
    premises_due: Option<Instant>,
    vacuous_premises: Vec<(usize, String)>,
}

impl Item {
    fn time_used(&self, clock: Duration) -> Duration {
        self.head_start + (clock - self.taken_up)
    }
}

/// An iterator over the outcomes as they become known, each with the position of its property.
pub(crate) struct Agenda<'c, 'a> {
    checker: &'c Checker<'a>,
    properties: &'c [Property],
    scheduler: Scheduler,
    /// What the first property has used already.
    first_head_start: Duration,
    /// How many properties have been taken up, how many may be open, and the clock when the last came.
    taken_up: usize,
    window: usize,
    last_taken_up: Duration,
    items: IndexMap<usize, Item, FxBuildHasher>,
    owners: FxHashMap<GoalId, usize>,
    finished: VecDeque<(usize, Outcome<'a>)>,
    /// Each open property's share of the time that has passed, and when that was last added up.
    clock: Duration,
    clock_read: Instant,
    draws: bool,
    asks_premises: bool,
}

impl<'c, 'a> Agenda<'c, 'a> {
    /// The first property's time has run since `start`.
    pub fn new(checker: &'c Checker<'a>, properties: &'c [Property], start: Instant) -> Self {
        checker.budget.pulse().begin(properties.len());
        Self {
            checker,
            properties,
            scheduler: Scheduler::new(&checker.portfolio, &checker.budget),
            first_head_start: start.elapsed(),
            taken_up: 0,
            window: FIRST_WINDOW.min(properties_that_fit(checker)),
            last_taken_up: Duration::ZERO,
            items: IndexMap::default(),
            owners: FxHashMap::default(),
            finished: VecDeque::new(),
            clock: Duration::ZERO,
            clock_read: Instant::now(),
            draws: false,
            asks_premises: true,
        }
    }

    /// Decides each property on the SOG, and keeps what is explored.
    pub fn with_drawings(self) -> Self {
        Self { draws: true, ..self }
    }

    /// Does not look for premises that never occur.
    pub fn without_premises(self) -> Self {
        Self { asks_premises: false, ..self }
    }

    /// The next outcome. `None` if all have come, or if none comes by the given time.
    pub fn next_by(&mut self, time: Option<Instant>) -> Option<(usize, Outcome<'a>)> {
        while self.finished.is_empty() && (self.taken_up < self.properties.len() || !self.items.is_empty()) {
            self.read_clock();
            self.take_up_properties();
            let until = self.enforce_deadlines().into_iter().chain(time).min();
            match self.scheduler.next(until) {
                Some((goal, conclusion)) => {
                    self.read_clock();
                    self.note(goal, conclusion);
                }
                None if time.is_some_and(|time| time <= Instant::now()) => break,
                None => {}
            }
        }
        self.finished.pop_front()
    }

    /// Ends the work on a property, if it has begun. Its outcome still comes.
    pub fn abandon(&mut self, index: usize) {
        for &goal in self.items.get(&index).into_iter().flat_map(|item| item.goals.keys()) {
            self.scheduler.give_up(goal, Stop::Cancelled);
        }
    }

    /// As each open property's share.
    fn time_before_widening(&self) -> Duration {
        if 2 * self.window <= properties_that_fit(self.checker) {
            TIME_BEFORE_WIDENING
        } else {
            TIME_BEFORE_WIDENING.max(TIME_BEFORE_CROWDING / self.window as u32)
        }
    }

    fn take_up_properties(&mut self) {
        if self.items.len() == self.window && self.clock >= self.last_taken_up + self.time_before_widening() {
            self.window *= 2;
        }
        while self.items.len() < self.window && self.taken_up < self.properties.len() {
            let index = self.taken_up;
            self.taken_up += 1;
            self.last_taken_up = self.clock;
            let item = Item {
                goals: FxHashMap::default(),
                head_start: if index == 0 { self.first_head_start } else { Duration::ZERO },
                taken_up: self.clock,
                conclusion: None,
                premises_due: None,
                vacuous_premises: Vec::new(),
            };
            self.items.insert(index, item);
            let property = &self.properties[index];
            if property.net == self.checker.net.identity {
                self.add_conjunct(index, property.query.formula.clone());
            } else {
                let foreign = Unknown::Unfit("the property was read for another net");
                self.items[&index].conclusion =
                    Some(Conclusion::unknown(foreign, self.checker.portfolio.options.engine.name()));
                self.finish(index);
            }
        }
    }

    fn add_conjunct(&mut self, index: usize, formula: Formula) {
        let formula = Arc::new(formula);
        let question = if self.draws { Question::DrawnLtl(formula.clone()) } else { Question::Ltl(formula.clone()) };
        self.add_goal(index, question, Purpose::Conjunct(formula));
    }

    fn add_goal(&mut self, index: usize, question: Question, purpose: Purpose) {
        let shows_trace = self.checker.portfolio.options.trace && matches!(purpose, Purpose::Conjunct(_));
        let goal = self.scheduler.add(question, shows_trace);
        self.owners.insert(goal, index);
        self.items[&index].goals.insert(goal, purpose);
    }

    fn read_clock(&mut self) {
        let now = Instant::now();
        self.clock += (now - self.clock_read) / self.items.len().max(1) as u32;
        self.clock_read = now;
    }

    /// When the agenda's clock will have advanced by so much, if no property ends before.
    fn after(&self, share: Duration) -> Option<Instant> {
        self.clock_read.checked_add(share.checked_mul(self.items.len() as u32)?)
    }

    /// Gives up the goals whose time is over, and returns when there is next something to do.
    fn enforce_deadlines(&mut self) -> Option<Instant> {
        let timeout = self.checker.portfolio.options.timeout;
        let until_widening = (self.last_taken_up + self.time_before_widening()).saturating_sub(self.clock);
        let mut next = if self.taken_up < self.properties.len() { self.after(until_widening) } else { None };
        for item in self.items.values() {
            let timed_out = timeout.and_then(|timeout| self.after(timeout.saturating_sub(item.time_used(self.clock))));
            match timed_out.into_iter().chain(item.premises_due).min() {
                Some(due) if due <= self.clock_read => {
                    item.goals.keys().for_each(|&goal| self.scheduler.give_up(goal, Stop::Limit(Limit::Time)));
                }
                due => next = next.into_iter().chain(due).min(),
            }
        }
        next
    }

    fn note(&mut self, goal: GoalId, conclusion: Conclusion) {
        let Some(index) = self.owners.remove(&goal) else { return };
        let Some(purpose) = self.items.get_mut(&index).and_then(|item| item.goals.remove(&goal)) else { return };
        match purpose {
            Purpose::Conjunct(formula) => self.note_conjunct(index, &formula, conclusion),
            Purpose::Premise(number, text) if matches!(conclusion.solution, Ok(Solution::Holds)) => {
                self.items[&index].vacuous_premises.push((number, text));
            }
            Purpose::Premise(..) => {}
        }
        if self.items[&index].goals.is_empty() {
            self.ask_premises(index);
        }
        if self.items[&index].goals.is_empty() {
            self.finish(index);
        }
    }

    fn note_conjunct(&mut self, index: usize, formula: &Formula, conclusion: Conclusion) {
        if matches!(conclusion.solution, Err(Unknown::Stopped(Stop::Limit(Limit::Automaton)))) {
            let parts = formula.ltl.conjuncts();
            if parts.len() > 1 {
                for half in parts.chunks(parts.len().div_ceil(2)) {
                    self.add_conjunct(index, formula.over_own_atoms(&Ltl::And(half.to_vec())));
                }
                return;
            }
        }
        let weight = |conclusion: &Conclusion| match conclusion.solution {
            Ok(Solution::Violated(_)) => 2,
            Err(_) => 1,
            Ok(_) => 0,
        };
        let item = &mut self.items[&index];
        if matches!(conclusion.solution, Ok(Solution::Violated(_))) {
            item.goals.drain().for_each(|(other, _)| self.scheduler.give_up(other, Stop::Cancelled));
        }
        if item.conclusion.as_ref().is_none_or(|known| weight(known) < weight(&conclusion)) {
            item.conclusion = Some(conclusion);
        }
    }

    /// The premises go to the same engines as the property did, and their time counts as its own.
    fn ask_premises(&mut self, index: usize) {
        let (item, query) = (&mut self.items[&index], &self.properties[index].query);
        let holds = matches!(item.conclusion, Some(Conclusion { solution: Ok(Solution::Holds), .. }));
        if !holds || query.exists || !self.asks_premises || item.premises_due.is_some() {
            return;
        }
        item.premises_due = Some(Instant::now() + TIME_FOR_PREMISES);
        for (number, (text, never)) in vacuity::premises(&query.formula).into_iter().enumerate() {
            self.add_goal(index, Question::Ltl(Arc::new(never)), Purpose::Premise(number, text));
        }
    }

    fn finish(&mut self, index: usize) {
        let Some(mut item) = self.items.swap_remove(&index) else { return };
        let property = &self.properties[index];
        let time = item.time_used(self.clock);
        let conclusion = item.conclusion.unwrap_or_else(|| Conclusion::unknown(Stop::Bug.into(), "auto"));
        let mut outcome = Outcome::new(self.checker, &property.id, conclusion, property.query.exists, time);
        outcome.warnings = property.warnings().to_vec();
        item.vacuous_premises.sort();
        outcome.warnings.extend(item.vacuous_premises.iter().map(|(_, premise)| vacuity::warning(premise)));
        self.checker.budget.pulse().note_conclusion();
        self.finished.push_back((index, outcome));
    }
}

fn properties_that_fit(checker: &Checker<'_>) -> usize {
    (checker.budget.memory_limit() / BYTES_FOR_EACH_PROPERTY).max(1)
}

impl<'a> Iterator for Agenda<'_, 'a> {
    type Item = (usize, Outcome<'a>);

    fn next(&mut self) -> Option<Self::Item> {
        self.next_by(None)
    }
}
