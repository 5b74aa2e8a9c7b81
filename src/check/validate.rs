//! Whether some steps are a run that violates a formula.

use crate::automaton::{Automaton, Letter, Translation};
use crate::budget::{Budget, Run, Stop};
use crate::logic::{Flaw, Formula, Observer, Steps, Truth};
use crate::net::Rules;

/// For a prefix: whether every continuation does.
pub(crate) fn violates(steps: &Steps, formula: &Formula, rules: &Rules, budget: &Budget) -> Result<bool, Flaw> {
    Ok(match steps.truth(formula, rules, budget)? {
        Truth::False => true,
        Truth::True => false,
        Truth::Unknown => is_bad_prefix(steps, formula, rules, budget)?,
    })
}

/// Three-valued logic misses that `F a & G !a` fails at once. The automaton of the formula does
/// not, and it is not the one that an engine has searched with.
fn is_bad_prefix(steps: &Steps, formula: &Formula, rules: &Rules, budget: &Budget) -> Result<bool, Flaw> {
    let formula = Translation::atoms_of(formula)?;
    let (automaton, word) = (Automaton::new(&formula.ltl, true, budget)?, steps.word(&formula, rules, budget)?);
    let letter = |position: usize| -> Letter {
        word.columns
            .iter()
            .enumerate()
            .fold(0, |letter, (atom, column)| letter | Letter::from(column[position] == Truth::True) << atom)
    };
    let (mut states, mut meter) = (vec![0], budget.meter());
    for letter in (0..steps.prefix.len()).map(letter) {
        meter.spend(1 + states.len())?;
        states = states.iter().flat_map(|&state| automaton.step(state, letter)).map(|edge| edge.target).collect();
        states.sort_unstable();
        states.dedup();
    }
    let (observer, last) = (Observer::new(&formula, rules), letter(steps.prefix.len()));
    let survives = |fired: Letter| states.iter().any(|&state| automaton.step(state, last | fired).next().is_some());
    Ok(!survives(0) && !rules.ids().map(|id| observer.fired(id)).any(|fired| fired != 0 && survives(fired)))
}

/// An engine's counterexample that does not hold up is an internal error, never a verdict.
pub(super) fn confirm(steps: &Steps, formula: &Formula, rules: &Rules, budget: &Budget) -> Run<()> {
    match violates(steps, formula, rules, budget) {
        Ok(true) => Ok(()),
        Err(Flaw::Stopped(stop)) => Err(stop),
        Ok(false) | Err(_) => Err(Stop::Internal),
    }
}
