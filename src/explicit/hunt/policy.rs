//! How one search of a hunt picks its next transition. Each restart draws a new way to.

use fastrand::Rng;

use super::super::position::Position;
use crate::net::{Rules, TransitionId};

/// Of more enabled transitions, only the newest and some random ones are compared.
const COMPARED: usize = 48;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    Random,
    /// A fixed random priority, which soon runs in a circle.
    Priority,
    /// What was enabled last, which follows one token or process.
    Newest,
    /// What has waited longest since it fired, which is fair and gets deep.
    Starved,
    /// The same again for as long as it can fire, which moves many tokens.
    Burst,
    /// What adds most to a random weighting of the places.
    Greedy,
}

const STYLES: [Style; 8] = [
    Style::Random,
    Style::Priority,
    Style::Newest,
    Style::Starved,
    Style::Priority,
    Style::Burst,
    Style::Greedy,
    Style::Random,
];

pub(super) struct Policy {
    /// Before the first anchor and after it.
    styles: [Style; 2],
    has_anchor: bool,
    salt: u64,
    /// The chance of a random choice in place of the style's.
    noise: f32,
    /// The chance that the automaton moves on towards acceptance when it can.
    pub boldness: f32,
    /// Whether to head back to the anchor, once the way from it has every mark.
    may_home: bool,
    pub is_homing: bool,
    /// Steps after which the anchor moves on.
    pub reach: usize,
    pump_tests: u32,
    last: TransitionId,
    /// For each transition, when it last fired.
    fired_at: Vec<u64>,
    clock: u64,
    searches: usize,
}

impl Policy {
    pub fn new(rules: &Rules) -> Self {
        Self {
            styles: [Style::Random; 2],
            has_anchor: false,
            salt: 0,
            noise: 0.0,
            boldness: 1.0,
            may_home: false,
            is_homing: false,
            reach: 0,
            pump_tests: 0,
            last: TransitionId(0),
            fired_at: vec![0; rules.transitions.len()],
            clock: 0,
            searches: 0,
        }
    }

    pub fn restart(&mut self, length: usize, random: &mut Rng) {
        let mut style = || STYLES[random.usize(..STYLES.len())];
        let (first, other) = (if self.searches < 2 { STYLES[self.searches] } else { style() }, style());
        self.styles = [first, if random.bool() { first } else { other }];
        self.salt = random.u64(..);
        self.noise = [0.0, 0.0, 0.02, 0.2][random.usize(..4)];
        self.boldness = if random.bool() { 1.0 } else { (length as f32).powf(-random.f32()) };
        self.may_home = random.bool();
        (self.has_anchor, self.is_homing, self.reach) = (false, false, 1 << random.u32(1..6));
        self.searches += 1;
    }

    pub fn anchored(&mut self) {
        (self.has_anchor, self.is_homing, self.pump_tests) = (true, false, 0);
        self.reach = (self.reach + self.reach / 2 + 1).min(1 << 24);
    }

    /// Testing takes as long as the cycle is, so a run of failures is thinned out.
    pub fn may_test_pump(&mut self) -> bool {
        self.pump_tests += 1;
        self.pump_tests < 4 || self.pump_tests.is_power_of_two()
    }

    /// Some transition is enabled. Returns the choice and the work done.
    pub fn choose(
        &mut self,
        rules: &Rules,
        position: &Position,
        home: Option<&[u32]>,
        is_retry: bool,
        random: &mut Rng,
    ) -> (TransitionId, usize) {
        let (enabled, style) = (position.enabled(), self.styles[usize::from(self.has_anchor)]);
        let home = home.filter(|_| self.may_home && self.is_homing);
        let any = |random: &mut Rng| enabled[random.usize(..enabled.len())];
        let scramble = |number: u32| (crate::store::mix(self.salt, number.into()) >> 44) as i64;
        let liking = |transition: TransitionId| match (home, style) {
            (Some(home), _) => {
                let gain = |change: &crate::net::Change| {
                    let off =
                        i64::from(position.marking()[change.place.index()]) - i64::from(home[change.place.index()]);
                    off.abs() - (off + change.delta).abs()
                };
                (rules[transition].changes.iter().map(gain).sum::<i64>().clamp(-1000, 1000) << 40)
                    - (self.fired_at[transition.index()] as i64 & ((1 << 39) - 1))
            }
            (_, Style::Starved) => -(self.fired_at[transition.index()] as i64) * 4 + (scramble(transition.0) & 3),
            (_, Style::Greedy) => {
                rules[transition].changes.iter().map(|change| change.delta.signum() * scramble(change.place.0)).sum()
            }
            _ => scramble(transition.0),
        };
        let (choice, work) = match style {
            _ if is_retry || self.noise > 0.0 && random.f32() < self.noise => (any(random), 1),
            Style::Random if home.is_none() => (any(random), 1),
            Style::Newest if home.is_none() => (enabled[enabled.len() - 1 - random.usize(..enabled.len().min(2))], 1),
            Style::Burst if home.is_none() => (if position.is_enabled(self.last) { self.last } else { any(random) }, 1),
            _ if enabled.len() <= COMPARED || style == Style::Priority && home.is_none() => (
                enabled.iter().copied().max_by_key(|&transition| liking(transition)).unwrap_or(enabled[0]),
                1 + enabled.len() / 8,
            ),
            _ => {
                let newest = enabled.iter().rev().take(COMPARED / 2).copied();
                (
                    newest
                        .chain((0..COMPARED / 2).map(|_| any(random)))
                        .max_by_key(|&transition| liking(transition))
                        .unwrap_or(enabled[0]),
                    COMPARED / 8,
                )
            }
        };
        self.clock += 1;
        (self.last, self.fired_at[choice.index()]) = (choice, self.clock);
        (choice, work)
    }
}
