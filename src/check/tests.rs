//! Every engine against the reference, on random nets and formulas.

use fastrand::Rng;

use super::*;
use crate::logic::Formula;
use crate::sog::Builder;
use crate::testing::{budget, random_condition, random_net, random_property, seeds};

fn random_options(random: &mut Rng, engine: Engine) -> Options {
    Options {
        engine,
        builder: if random.bool() { Builder::Threads } else { Builder::Stealing },
        threads: [1, 1, 2, 5][random.usize(..4)],
        seed: random.u64(..),
        trace: random.u8(..8) > 0,
        ..Options::default()
    }
}

/// A counterexample that does not replay comes out as UNKNOWN, so traces are tested too.
/// `takes` says whether the options must decide a formula.
fn compare(nets: u64, with_next: bool, options: impl Fn(&mut Rng) -> Options, takes: impl Fn(&Translation) -> bool) {
    let mut verdicts = [0; 2];
    for seed in seeds(nets) {
        let random = &mut Rng::with_seed(seed);
        let (net, reference) = random_net(random);
        let options = options(random);
        let checker = Checker::with_options(&net, options.clone()).unwrap();
        for _ in 0..8 {
            let property = random_property(random, &net, with_next);
            let (outcome, holds) = (checker.check(&property), reference.satisfies(&property.query.formula));
            let context = format!("seed {seed}: {:?} with {options:?}: {outcome:?}", property.text);
            if outcome.verdict() == Verdict::Unknown
                && !takes(&Translation::new(&property.query.formula, &budget()).unwrap())
            {
                continue;
            }
            assert_eq!(outcome.verdict(), if holds { Verdict::True } else { Verdict::False }, "{context}");
            assert_eq!(outcome.trace().is_some(), !holds && options.trace, "{context}");
            verdicts[usize::from(holds)] += 1;
        }
    }
    assert!(verdicts.iter().all(|&count| count > nets), "too one-sided: {verdicts:?}");
}

#[test]
fn the_sog_decides_every_stutter_invariant_formula() {
    compare(
        400,
        true,
        |random| random_options(random, Engine::Sog),
        |translation| translation.kind(&budget()) != Ok(Kind::StepCounting),
    );
}

#[test]
fn the_symbolic_engine_decides_every_formula() {
    compare(400, true, |random| random_options(random, Engine::Symbolic), |_| true);
}

#[test]
fn with_no_engine_named_every_formula_is_decided() {
    compare(400, true, |random| random_options(random, Engine::Auto), |_| true);
}

#[test]
fn the_exported_sog_is_that_of_the_definition_whatever_builds_it() {
    for seed in seeds(200) {
        let random = &mut Rng::with_seed(seed);
        let (net, reference) = random_net(random);
        let atom = |_| {
            if random.bool() {
                random_condition(random, &net)
            } else {
                format!("t{}", random.usize(..net.transitions.len()))
            }
        };
        let observed = Formula::any_of(&net, "test", &[0, 1].map(atom)).unwrap();
        let [first, second] = [(); 2].map(|()| {
            Checker::with_options(&net, random_options(random, Engine::Sog))
                .unwrap()
                .sog_of(&observed, true, &budget())
                .unwrap()
        });
        assert_eq!(
            [first.aggregates(), first.edges(), first.deadlock(), first.divergent()],
            reference.sog(&observed),
            "seed {seed}"
        );
        assert_eq!(first.drawing, second.drawing, "seed {seed}");
    }
}

#[test]
fn the_figures_of_a_state_space_are_exact() {
    for seed in seeds(400) {
        let random = &mut Rng::with_seed(seed);
        let (net, reference) = random_net(random);
        let figures =
            Checker::with_options(&net, random_options(random, Engine::Symbolic)).unwrap().states(&budget()).unwrap();
        let [markings, firings, max_in_place, max_in_marking] = reference.figures();
        assert_eq!(
            figures,
            Figures { markings: markings.into(), firings: firings.into(), max_in_place, max_in_marking },
            "seed {seed}"
        );
    }
}

#[test]
fn a_property_of_another_net_gets_no_verdict() {
    let random = &mut Rng::with_seed(0);
    let (first, second) = (random_net(random).0, random_net(random).0);
    assert_eq!(Checker::new(&second).check(&random_property(random, &first, false)).verdict(), Verdict::Unknown);
}
