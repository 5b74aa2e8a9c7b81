//! Each rule alone, and all together, in each class, against the plain reference.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::*;
use crate::automaton::{Kind, Translation};
use crate::logic::Formula;
use crate::reduce::arcs;
use crate::reduce::rules::{Entry, TABLE};
use crate::testing::{Reference, random_net, random_property, seeds};

const CLASSES: [Preserve; 3] = [Preserve::EveryStep, Preserve::VisibleSteps, Preserve::Prefixes];

/// A net and what is observed of it.
struct View<'a> {
    rules: &'a Rules,
    /// In the order of the original's observed places.
    places: Vec<PlaceId>,
    /// For each transition, the named one that it fires.
    names: Vec<Option<TransitionId>>,
}

/// The name of a step, and the observed tokens after it.
type Step = (Option<TransitionId>, Vec<u32>);

impl<'a> View<'a> {
    fn of_original(rules: &'a Rules, observed: &Observed) -> Self {
        let names = rules.ids().map(|id| observed.transitions.contains(&id).then_some(id)).collect();
        Self { rules, places: observed.places.clone(), names }
    }

    fn of_reduced(reduction: &'a Reduction, observed: &Observed) -> Self {
        let places = observed.places.iter().map(|place| reduction.place_numbers[place.index()].unwrap()).collect();
        let mut names = vec![None; reduction.rules.transitions.len()];
        for &(name, reduced) in &reduction.named {
            names[reduced.index()] = Some(name);
        }
        Self { rules: &reduction.rules, places, names }
    }

    fn tokens(&self, marking: &[u32]) -> Vec<u32> {
        self.places.iter().map(|place| marking[place.index()]).collect()
    }

    /// The step from one marking to another, if the class has to preserve it.
    fn step(&self, from: &[u32], fired: TransitionId, to: &[u32], preserve: Preserve) -> Option<Step> {
        let name = self.names[fired.index()];
        let counts = preserve == Preserve::EveryStep || name.is_some() || self.tokens(from) != self.tokens(to);
        counts.then(|| (name, self.tokens(to)))
    }

    fn steps_of_run(&self, run: &Run, preserve: Preserve) -> Vec<Step> {
        let mut marking = self.rules.initial.clone();
        let mut steps = Vec::new();
        for fired in run.iter() {
            let before = marking.clone();
            self.rules[fired].fire(&mut marking).unwrap();
            steps.extend(self.step(&before, fired, &marking, preserve));
        }
        steps
    }

    /// Each step that the class preserves, with the observed tokens before it. A deadlock is a
    /// step that is `None`. This notices a lost step that a random formula would rarely ask about.
    fn steps_of_graph(&self, graph: &Reference, preserve: Preserve) -> BTreeSet<(Vec<u32>, Option<Step>)> {
        let mut steps = BTreeSet::new();
        for (marking, edges) in graph.markings.iter().zip(&graph.edges) {
            if edges.is_empty() && preserve != Preserve::Prefixes {
                steps.insert((self.tokens(marking), None));
            }
            for &(fired, target) in edges {
                if let Some(step) = self.step(marking, fired, &graph.markings[target], preserve) {
                    steps.insert((self.tokens(marking), Some(step)));
                }
            }
        }
        steps
    }
}

/// A random walk, until it is dead or meets itself.
fn random_run(random: &mut Rng, graph: &Reference) -> Run {
    let mut visited = vec![0];
    let mut prefix = Vec::new();
    loop {
        let Some(&(fired, target)) = random.choice(&graph.edges[visited[visited.len() - 1]]) else {
            return Run { prefix, ending: Ending::Deadlock };
        };
        prefix.push(fired);
        if let Some(start) = visited.iter().position(|&marking| marking == target) {
            let cycle = prefix.split_off(start);
            return Run { prefix, ending: Ending::Cycle(cycle) };
        }
        visited.push(target);
    }
}

/// Gives some places twins and some transitions copies, shortcuts or detours, which random nets seldom have.
fn add_redundancy(random: &mut Rng, rules: &mut Rules) {
    for _ in 0..random.usize(..5) {
        let new = PlaceId(rules.places() as u32);
        let chosen = random.usize(..rules.transitions.len());
        match random.u8(..6) {
            3 => {
                let (mut copy, place) = (rules.transitions[chosen].clone(), PlaceId(random.u32(..new.0)));
                let guard =
                    Guard { place, least: copy.guard(place).least + random.u32(..2), most: random.bool().then_some(1) };
                copy.guards.retain(|other| other.place != place);
                copy.guards.extend(Some(guard).filter(|guard| !guard.is_open()));
                copy.guards.sort();
                rules.transitions.push(copy);
            }
            4 | 5 => {
                let (first, second) =
                    (&rules.transitions[chosen], &rules.transitions[(chosen + 1) % rules.transitions.len()]);
                let arc = |rule: &Rule, place| arcs::Arc { guard: rule.guard(place), delta: rule.delta(place) };
                let both: Vec<_> =
                    rules.place_ids().filter_map(|place| arc(first, place).followed_by(arc(second, place))).collect();
                // Without one of its read arcs, it can do more than the two.
                let drops_reads = random.u8(..4) == 0;
                let guards = both
                    .iter()
                    .filter(|arc| arc.tests() && (arc.delta != 0 || !drops_reads))
                    .map(|arc| arc.guard)
                    .collect();
                let changes =
                    both.iter().filter(|arc| arc.delta != 0).map(|arc| Change { place: arc.place(), delta: arc.delta });
                rules.transitions.push(Rule { guards, changes: changes.collect() });
            }
            0 => rules.transitions.push(rules.transitions[chosen].clone()),
            1 => {
                let model = PlaceId(random.u32(..new.0));
                rules.initial.push(random.u32(..3));
                for rule in &mut rules.transitions {
                    let delta = rule.delta(model);
                    let most = (random.u8(..12) == 0).then(|| random.u32(..3));
                    let least = (-delta).max(i64::from(random.u8(..12) == 0)) as u32;
                    if least > 0 || most.is_some() {
                        rule.guards.push(Guard { place: new, least, most });
                    }
                    if delta != 0 {
                        rule.changes.push(Change { place: new, delta });
                    }
                }
            }
            _ => {
                let weight = random.u32(1..=2);
                rules.initial.push(random.u32(..=2).saturating_sub(1));
                let first = &mut rules.transitions[chosen];
                let mut changes: Vec<Change> = first.changes.extract_if(.., |change| change.delta > 0).collect();
                first.changes.push(Change { place: new, delta: weight.into() });
                changes.push(Change { place: new, delta: -i64::from(weight) });
                rules.transitions.push(Rule { guards: vec![Guard { place: new, least: weight, most: None }], changes });
            }
        }
    }
}

/// The last class that keeps the formula's verdict.
fn weakest_class(translation: &Translation) -> Preserve {
    match translation.kind(&budget()).unwrap() {
        Kind::BlindToHiddenSteps if translation.automaton.is_terminal() => Preserve::Prefixes,
        Kind::BlindToHiddenSteps => Preserve::VisibleSteps,
        _ => Preserve::EveryStep,
    }
}

struct Case {
    rules: Arc<Rules>,
    graph: Reference,
    formula: Formula,
    holds: bool,
    weakest_class: Preserve,
}

impl Case {
    fn random(random: &mut Rng) -> Option<Self> {
        let (net, _) = random_net(random);
        let with_next = random.u8(..4) == 0;
        let translation = Translation::new(&random_property(random, &net, with_next).query.formula, &budget()).unwrap();
        let mut rules = Rules::clone(&net.rules);
        add_redundancy(random, &mut rules);
        let graph = Reference::explore(&rules, 2_000)?;
        let holds = graph.satisfies(&translation.formula);
        let weakest_class = weakest_class(&translation);
        Some(Self { rules: Arc::new(rules), graph, formula: translation.formula.clone(), holds, weakest_class })
    }

    /// Returns whether the rules have changed the net.
    fn check(&self, table: &[Entry], preserve: Preserve, random: &mut Rng, context: &str) -> bool {
        let observed = Observed::by(&self.formula);
        let reduction = Reduction::with_rules(&self.rules, &observed, preserve, table, &budget()).unwrap();
        let without_rules = Reduction::with_rules(&self.rules, &observed, preserve, &[], &budget()).unwrap();
        if reduction.rules.transitions == without_rules.rules.transitions {
            return false;
        }
        // Each reachable marking of the reduced net stands for one of the original.
        let graph = Reference::explore(&reduction.rules, self.graph.markings.len()).expect(context);
        let (original, reduced) = (View::of_original(&self.rules, &observed), View::of_reduced(&reduction, &observed));
        assert_eq!(
            reduced.steps_of_graph(&graph, preserve),
            original.steps_of_graph(&self.graph, preserve),
            "{context}"
        );

        let formula = reduction.formula(&self.formula);
        let keeps_verdict = preserve <= self.weakest_class;
        if keeps_verdict {
            assert_eq!(graph.satisfies(&formula), self.holds, "{context}");
        }
        for _ in 0..3 {
            let run = random_run(random, &graph);
            let lifted = reduction.lift(&run, &budget()).expect(context);
            let truth = lifted.truth(&self.formula, &self.rules, &budget()).expect(context);
            assert_eq!(original.steps_of_run(&lifted, preserve), reduced.steps_of_run(&run, preserve), "{context}");
            if keeps_verdict && preserve != Preserve::Prefixes {
                assert_eq!(Ok(truth), run.truth(&formula, &reduction.rules, &budget()), "{context}");
            }
        }
        true
    }
}

#[test]
fn each_rule_alone_and_all_together_keep_verdicts_and_runs_in_each_class() {
    let tables: Vec<&[Entry]> = TABLE.chunks(1).chain([TABLE]).collect();
    let name = |table: &[Entry]| if let [only] = table { (only.name)() } else { "all rules" };
    let mut applied = vec![[0; CLASSES.len()]; tables.len()];
    for seed in seeds(1_000) {
        let random = &mut Rng::with_seed(seed);
        let Some(case) = Case::random(random) else { continue };
        for (table, counts) in tables.iter().zip(&mut applied) {
            for (preserve, count) in CLASSES.into_iter().zip(counts) {
                let context = format!("seed {seed}, {}, {preserve:?}", name(table));
                if case.check(table, preserve, random, &context) && preserve <= case.weakest_class {
                    *count += 1;
                }
            }
        }
    }
    for (table, counts) in tables.iter().zip(applied) {
        for (preserve, count) in CLASSES.into_iter().zip(counts) {
            let is_allowed = table.iter().any(|entry| entry.preserves <= preserve);
            assert!(if is_allowed { count >= 15 } else { count == 0 }, "{}, {preserve:?}: {count}", name(table));
        }
    }
}
