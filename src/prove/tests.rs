//! What the simplifier knows of a net, against the plain reference.

use fastrand::Rng;

use super::Knowledge;
use crate::dd::Dd;
use crate::logic::Ltl;
use crate::model::Model;
use crate::testing::{budget, random_net, random_property, seeds};

#[test]
fn the_first_letters_keep_the_verdict_of_a_formula_and_of_its_negation() {
    let mut simplified = 0;
    for seed in seeds(200) {
        let random = &mut Rng::with_seed(seed);
        let ((net, reference), budget) = (random_net(random), budget());
        let model = Model::new(net.rules.clone(), Dd::Ldd);
        let knowledge = Knowledge::new(&model, &budget).unwrap();
        let mut formula = random_property(random, &net, true).query.formula;
        for _ in 0..4 {
            formula.ltl = Ltl::Next(Box::new(formula.ltl));
            for _ in 0..2 {
                formula.ltl = formula.ltl.negated();
                let simpler = knowledge.without_first_letters(formula.clone()).unwrap();
                assert_eq!(reference.satisfies(&simpler), reference.satisfies(&formula), "seed {seed}");
                simplified += usize::from(simpler.atoms.len() < formula.atoms.len());
            }
        }
    }
    assert!(simplified > 100, "{simplified}");
}
