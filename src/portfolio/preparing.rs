//! The solvers that make problems: the translator, the simplifier and the reducer.

use std::sync::{Arc, Weak};

use rustc_hash::FxHashMap;

use super::Portfolio;
use super::goal::{Goal, Solution, Unknown};
use super::posts::{Desk, Post};
use super::problem::{Problem, Stage, is_much_smaller};
use crate::automaton::{Kind, Translation};
use crate::budget::{Budget, Limit, Once, Stop, Stoppable};
use crate::evidence::{Relaxation, Transform, WayBack};
use crate::logic::{Condition, Run, Test};
use crate::model::Model;
use crate::net::TransitionId;
use crate::options::{Engine, Por};
use crate::prove::{Knowledge, without_first_letter};
use crate::reduce::{Observed, Preserve, Reduction};
use crate::sync::{Mutex, lock};

/// Makes the first problem of a goal. A named engine gets the formula as it is.
pub(super) fn translate(desk: &Desk, goal: &Arc<Goal>) -> Result<(), Unknown> {
    let (model, formula) = (&desk.portfolio.model, desk.claim(goal)?.formula);
    if desk.portfolio.options.engine != Engine::Auto {
        post_translated(desk, goal, Translation::new(formula, &desk.budget)?);
        return Ok(());
    }
    let translation = Translation::new(&without_first_letter(formula, &model.rules), &desk.budget)?;
    if translation.automaton.is_empty() {
        desk.solved(goal, Solution::Holds);
    } else {
        post_translated(desk, goal, translation);
    }
    Ok(())
}

fn post_translated(desk: &Desk, goal: &Arc<Goal>, translation: Translation) {
    let (kind, way_back) = (translation.kind_by_syntax(), WayBack::from_simplified(&translation.formula));
    let problem = Problem::new(goal, Stage::Translated, &desk.portfolio.model, translation, kind, way_back);
    desk.post(Post::Problem(Arc::new(problem)));
}

/// Simplifies with ever dearer knowledge of the net, and posts each simpler form at once.
pub(super) fn simplify(desk: &Desk, problem: &Arc<Problem>) -> Result<(), Unknown> {
    let (goal, budget) = (&problem.goal, &desk.budget);
    let mut knowledge = Knowledge::new(&problem.model, budget)?;
    let is_proven = |translation: &Translation| {
        if translation.automaton.is_empty() {
            desk.solved(goal, Solution::Holds);
        } else {
            post_translated(desk, goal, translation.clone());
        }
        translation.automaton.is_empty()
    };

    // The atoms are taken as the user wrote them, since each may turn out to be constant by itself.
    let given = without_first_letter(desk.claim(goal)?.formula, &problem.model.rules);
    let mut formula = knowledge.without_first_letters(knowledge.within_bounds(&given))?;
    let mut translation = problem.translation.clone();
    if !formula.is_same_as(&given) {
        translation = Translation::new(&formula, budget)?;
        if is_proven(&translation) {
            return Ok(());
        }
    }
    let mut posted = translation.automaton.states.len();
    loop {
        if let Some(simpler) = knowledge.without_constant_atoms(&formula)? {
            tracing::info!("the state equation leaves {} of {} atoms", simpler.atoms.len(), formula.atoms.len());
            translation = Translation::new(&simpler, budget)?;
            formula = simpler;
            posted = translation.automaton.states.len();
            if is_proven(&translation) {
                return Ok(());
            }
        }
        // A target is put to the state equation as a whole by a solver of its own.
        if translation.formula.target().is_none() {
            knowledge.drop_impossible_letters(&mut translation)?;
            if translation.automaton.is_empty() || knowledge.proves(&translation)? {
                desk.solved(goal, Solution::Holds);
                return Ok(());
            } else if translation.automaton.states.len() < posted {
                posted = translation.automaton.states.len();
                post_translated(desk, goal, translation.clone());
            }
        }
        if !knowledge.try_harder() {
            return Ok(());
        }
    }
}

/// Finds out the kind of a problem's formula, and reduces the net as far as that allows.
///
/// A formula that allows little is also tried with its automaton closed under shortening. If no run
/// of the net with some invisible steps left out is accepted by that, no run as it is violates the
/// formula (Paviot-Adet, Poitrenaud, Renault and Thierry-Mieg, FORTE 2022).
pub(super) fn reduce(desk: &Desk, problem: &Arc<Problem>) -> Result<(), Unknown> {
    let (translation, budget) = (&problem.translation, &desk.budget);
    if !desk.is_racing() {
        return Ok(reduce_for_named_engine(desk, problem)?);
    }
    match reduce_around_deadlock(desk, &problem.goal) {
        Err(Stop::Limit(Limit::Automaton)) => {}
        result => result?,
    }
    let kind = translation.kind(budget)?;
    post_reduced(desk, problem, Stage::Reduced, translation.clone(), kind, problem.way_back.clone())?;
    if kind == Kind::BlindToHiddenSteps
        || desk.portfolio.options.por == Por::None
        || !desk.portfolio.fair_transitions.is_empty()
    {
        return Ok(());
    }
    let automaton = match translation
        .automaton
        .shortened(translation.fired_atoms(), budget)
        .and_then(|closed| closed.simplified(budget))
    {
        Err(Stop::Limit(Limit::Automaton)) => return Ok(()),
        automaton => automaton?,
    };
    let relaxed = Translation { formula: translation.formula.clone(), automaton };
    let way_back = problem.way_back.clone().then(Arc::new(Relaxation));
    Ok(post_reduced(desk, problem, Stage::Relaxed, relaxed, Kind::BlindToHiddenSteps, way_back)?)
}

/// Spelt out, `deadlock` reads nearly every place, and so forbids all reductions. But those that keep
/// deadlocks allow it to be spelt out afterwards, on the reduced net.
///
/// Hidden steps may come or go just before a deadlock, as they may before a named transition. So the
/// formula's kind is found with the atom standing in as one about a transition.
pub(super) fn reduce_around_deadlock(desk: &Desk, goal: &Arc<Goal>) -> Stoppable<()> {
    const STAND_IN: TransitionId = TransitionId(u32::MAX);
    let (Portfolio { model, options, fair_transitions, reductions, .. }, budget) = (&*desk.portfolio, &desk.budget);
    let given = desk.claim(goal)?.formula;
    let Some(deadlock) = given.atoms.iter().position(|atom| atom.text == "deadlock") else { return Ok(()) };
    if !options.reduce
        || !fair_transitions.is_empty()
        || given.atoms[deadlock].condition() != Some(&Condition::deadlock(&model.rules))
    {
        return Ok(());
    }
    let mut formula = given.clone();
    formula.atoms[deadlock].test = Test::Fired(vec![STAND_IN]);
    let mut translation = Translation::new(&formula, budget)?;
    let mut kind = translation.kind(budget)?;
    let preserve = if kind == Kind::BlindToHiddenSteps { Preserve::VisibleSteps } else { Preserve::EveryStep };
    let atoms = &mut translation.formula.atoms;
    let Some(deadlock) = atoms.iter().position(|atom| atom.test == Test::Fired(vec![STAND_IN])) else { return Ok(()) };
    atoms[deadlock].test = Test::Fired(Vec::new());
    let shared = reductions.entry(Observed::by(&translation.formula), preserve);
    let Some((reduction, smaller)) = shared.net(desk)? else { return Ok(()) };
    translation.formula = reduction.formula(&translation.formula);
    translation.formula.atoms[deadlock].test = Test::State(Condition::deadlock(&smaller.rules));
    kind = kind.max(translation.kind_by_syntax());
    let way_back = WayBack::default().then(shared.clone());
    desk.post(Post::Problem(Arc::new(Problem::new(goal, Stage::Reduced, smaller, translation, kind, way_back))));
    Ok(())
}

/// The engine waits for this, so it gets the net as given if the reduction comes to a limit.
fn reduce_for_named_engine(desk: &Desk, problem: &Problem) -> Stoppable<()> {
    let Problem { goal, model, translation, way_back, .. } = problem;
    let kind = desk.kind_in_brief(translation)?;
    match post_reduced(desk, problem, Stage::Reduced, translation.clone(), kind, way_back.clone()) {
        Err(Stop::Limit(Limit::Memory)) => {
            let unreduced = Problem::new(goal, Stage::Reduced, model, translation.clone(), kind, way_back.clone());
            desk.post(Post::Problem(Arc::new(unreduced)));
            Ok(())
        }
        posted => posted,
    }
}

fn post_reduced(
    desk: &Desk,
    from: &Problem,
    stage: Stage,
    mut translation: Translation,
    kind: Kind,
    mut way_back: WayBack,
) -> Stoppable<()> {
    let is_safety = translation.automaton.is_terminal();
    let preserve = match kind {
        Kind::BlindToHiddenSteps if is_safety => Preserve::Prefixes,
        Kind::BlindToHiddenSteps => Preserve::VisibleSteps,
        _ => Preserve::EveryStep,
    };
    let mut model = from.model.clone();
    // A reduction does not keep fairness, which only a safety property can do without.
    if desk.portfolio.options.reduce && (is_safety || desk.portfolio.fair_transitions.is_empty()) {
        let shared = desk
            .portfolio
            .reductions
            .entry(Observed::by(&translation.formula).seeing_added_steps(stage == Stage::Relaxed), preserve);
        if let Some((reduction, smaller)) = shared.net(desk)? {
            translation.formula = reduction.formula(&translation.formula);
            model = smaller.clone();
            way_back = way_back.then(shared.clone());
        }
    }
    desk.post(Post::Problem(Arc::new(Problem::new(&from.goal, stage, &model, translation, kind, way_back))));
    Ok(())
}

/// The reductions that some problem still uses. Formulas that observe the same share one, and with it
/// all that is learned of the smaller net.
#[derive(Default)]
pub(super) struct Reductions {
    by_observed: Mutex<FxHashMap<(Observed, Preserve), Weak<SharedReduction>>>,
    /// Different reductions often end in the same net.
    models: Mutex<Vec<Weak<Model>>>,
}

struct SharedReduction {
    observed: Observed,
    preserve: Preserve,
    /// `None` if the net does not get much smaller.
    result: Once<Option<(Reduction, Arc<Model>)>>,
}

impl Reductions {
    fn entry(&self, observed: Observed, preserve: Preserve) -> Arc<SharedReduction> {
        let (mut known, key) = (lock(&self.by_observed), (observed, preserve));
        if let Some(shared) = known.get(&key).and_then(Weak::upgrade) {
            return shared;
        }
        known.retain(|_, shared| shared.strong_count() > 0);
        let shared = Arc::new(SharedReduction { observed: key.0.clone(), preserve, result: Once::default() });
        known.insert(key, Arc::downgrade(&shared));
        shared
    }

    /// The model of an equal net, if one is in use, or else this one.
    fn share(&self, model: Model) -> Arc<Model> {
        let mut models = lock(&self.models);
        models.retain(|known| known.strong_count() > 0);
        let is_equal = |known: &Arc<Model>| {
            known.rules.initial == model.rules.initial && known.rules.transitions == model.rules.transitions
        };
        if let Some(known) = models.iter().filter_map(Weak::upgrade).find(is_equal) {
            return known;
        }
        let model = Arc::new(model);
        models.push(Arc::downgrade(&model));
        model
    }
}

impl SharedReduction {
    fn net(&self, desk: &Desk) -> Stoppable<&Option<(Reduction, Arc<Model>)>> {
        let given = &desk.portfolio.model;
        self.result.get_or_compute(&desk.budget, || {
            let reduction = Reduction::new(&given.rules, &self.observed, self.preserve, &desk.budget)?;
            let model = Model::new(reduction.rules.clone(), desk.portfolio.options.dd.unwrap_or_default());
            if !is_much_smaller(model.nodes(), given.nodes()) {
                return Ok(None);
            }
            tracing::info!(
                "the net reduces to {} places and {} transitions",
                model.rules.places(),
                model.rules.transitions.len()
            );
            Ok(Some((reduction, desk.portfolio.reductions.share(model))))
        })
    }
}

impl Transform for SharedReduction {
    fn lift(&self, run: Run, budget: &Budget) -> Stoppable<Run> {
        let (reduction, _) = self.result.get().and_then(Option::as_ref).ok_or(Stop::Bug)?;
        reduction.lift(&run, budget)
    }

    fn is_exact(&self) -> bool {
        true
    }
}
