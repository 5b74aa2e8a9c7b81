//! The table of strategies: which solver runs when, and what share of the time it gets.
//!
//! A weight is a solver's share for one goal. A solver that serves all problems on a net gets the
//! sum of its weights for them. A weight of 0 means that the solver is not wanted now.

use std::sync::Arc;
use std::time::Duration;

use super::goal::{Goal, Question, Unknown};
use super::posts::Desk;
use super::problem::{Problem, Stage};
use super::solvers::Roster;
use super::{Portfolio, condensing, counting, engines, hunting, observing, peaks, preparing, reducing, targeting};
use crate::budget::Appetite;
use crate::dd::{Dd, Interleaved};
use crate::options::Engine;

/// For the short jobs that everything else waits for.
const URGENT: f64 = 8.0;
/// A reduction is usually quick, and makes every search on its goal cheaper.
const REDUCER: f64 = 3.0;
const FURTHER_REDUCER: f64 = 0.7;
const SIMPLIFIER: f64 = 1.5;
const HUNT: f64 = 1.0;
const AIM: f64 = 1.0;
/// A letter that is hard to come to is more often one that never occurs.
const AIM_AT_LETTERS: f64 = 0.4;
/// A target that has resisted the first hunt is more often found by aiming at it.
const HUNT_BESIDE_AIM: f64 = 0.4;
/// The state equation soon has its proof or its solutions, or else is not going to.
const EQUATION: f64 = 2.0;
const EXPLICIT: f64 = 1.0;
/// Diagrams either finish soon or never, but they prove what nothing else does.
const DIAGRAMS: f64 = 1.5;
/// The net as given keeps these fractions when a goal has a smaller one. What is found there serves
/// all goals at once.
const HUNT_AS_GIVEN: f64 = 0.6;
const DIAGRAMS_AS_GIVEN: f64 = 0.3;
/// On a net with more places and transitions than this, an exhaustive search seldom ends, and keeps this fraction.
const NODES_OF_A_LARGE_NET: usize = 5_000;
const EXHAUSTIVE_ON_A_LARGE_NET: f64 = 0.3;
/// A relaxed or a hastened problem is made for one verdict only, and may fail to show that.
const INEXACT: f64 = 0.5;
/// A search that has been overtaken by an easier problem keeps its state, and this fraction.
const OVERTAKEN: f64 = 0.1;
/// A hunt beside the last solver that can prove a goal keeps so little that that one gets all threads.
const HUNT_BESIDE_LAST_PROVER: f64 = 0.15;

/// In a count, the diagrams have the weight 1. Most state spaces are counted before their rivals start.
pub(crate) const HEAD_START_OF_DIAGRAMS: Duration = Duration::from_millis(40);
/// Beside the condensed net, the net as given gets this times the cube of the share of its places that are left.
const WITHOUT_EQUATIONS: f64 = 2.5;
/// It is not tried at all if a place of the condensed net starts with more tokens than these.
const FEW_TOKENS: u32 = 4;
/// Interleaved bits get their whole weight if a place starts with so many tokens, and less with fewer.
const INTERLEAVED_BITS: f64 = 1.2;
const MANY_TOKENS: u32 = 500;
const ENUMERATION: f64 = 0.2;
/// The search for a cycle that gains tokens, the walks for many tokens, and the state equation's bounds on them
/// mostly have their answer soon or never. So their shares are halved at this age, and go on falling.
const PUMP: f64 = 0.25;
const CLIMB: f64 = 0.08;
const CAP: f64 = 0.15;
const AGE_OF_HALF_THE_SHARE: Duration = Duration::from_secs(1);

type Ending = Result<(), Unknown>;

/// What a solver works on, when it is wanted, and what it does.
pub(super) enum Solver {
    /// One for each goal.
    ForGoal { weight: fn(&GoalView<'_>) -> f64, solve: fn(&Desk, &Arc<Goal>) -> Ending },
    /// One for each problem.
    ForProblem { weight: fn(&ProblemView<'_>) -> f64, solve: fn(&Desk, &Arc<Problem>) -> Ending },
    /// One for each net, as given or reduced, with the problems that it is wanted for as its roster.
    Shared { weight: fn(&ProblemView<'_>) -> f64, solve: fn(&Desk, &Roster) -> Ending },
}

pub(super) struct Strategy {
    /// What it does, for the log and the progress line.
    pub name: &'static str,
    /// What a result calls it.
    pub engine: &'static str,
    pub solver: Solver,
    /// Behind a named engine, a solver with an appetite for spare threads has them all.
    pub appetite: Appetite,
    pub uses_diagrams: bool,
    /// It never ends by itself, and so is no reason to go on waiting for an answer.
    pub only_refutes: bool,
    /// Its counterexamples are to be shown as they are.
    pub finds_shortest: bool,
}

/// What the table sees of a goal.
pub(super) struct GoalView<'a> {
    pub portfolio: &'a Portfolio,
    pub goal: &'a Goal,
    pub age: Duration,
    /// One of its solvers has dropped out.
    pub has_had_setback: bool,
    /// A short hunt has found no violation.
    pub has_resisted: bool,
    /// For a while now, only one solver has been left that could prove it.
    pub has_last_prover: bool,
    /// The net of its easiest problem is smaller than the net as given.
    pub has_smaller_net: bool,
}

/// What the table sees of one problem of a goal, for one strategy.
pub(super) struct ProblemView<'a> {
    pub of: &'a GoalView<'a>,
    pub problem: &'a Problem,
    /// It is the goal's first problem; the last one on the net as given; the easiest of its exact, its
    /// relaxed or its hastened ones.
    pub is_first: bool,
    pub is_latest_form: bool,
    pub is_easiest: bool,
    /// The strategy has worked on it for so long that stopping would throw work away.
    pub is_invested: bool,
}

const fn strategy(name: &'static str, engine: &'static str, appetite: Appetite, solver: Solver) -> Strategy {
    Strategy { name, engine, solver, appetite, uses_diagrams: false, only_refutes: false, finds_shortest: false }
}

const fn on_diagrams(name: &'static str, engine: &'static str, appetite: Appetite, solver: Solver) -> Strategy {
    Strategy { uses_diagrams: true, ..strategy(name, engine, appetite, solver) }
}

#[rustfmt::skip]
pub(super) const STRATEGIES: &[Strategy] = {
    use Appetite::{All, Brief, One, Spare};
    use Solver::{ForGoal, Shared, ForProblem};
    &[
        strategy("translating", "simplifier", Brief, ForGoal { weight: translating, solve: preparing::translate }),
        Strategy {
            only_refutes: true,
            ..strategy("hunting", "hunt", One, Shared { weight: hunting, solve: hunting::hunt })
        },
        strategy("simplifying", "simplifier", One, ForProblem { weight: simplifying, solve: preparing::simplify }),
        strategy("reducing", "reducer", One, ForProblem { weight: reducing, solve: reducing::reduce }),
        strategy("reducing further", "reducer", One,
            ForProblem { weight: reducing_again, solve: reducing::reduce_again }),
        Strategy {
            only_refutes: true,
            ..strategy("aiming", "aim", One, ForProblem { weight: aiming, solve: targeting::aim })
        },
        Strategy {
            only_refutes: true,
            ..strategy("aiming at letters", "aim", One,
                ForProblem { weight: aiming_at_letters, solve: hunting::hunt_by_letters })
        },
        strategy("solving the state equation", "equation", One,
            ForProblem { weight: equation, solve: targeting::solve_equation }),
        strategy("searching explicitly", "explicit", Spare, ForProblem { weight: explicit, solve: engines::explicit }),
        on_diagrams("building the reachable set", "symbolic", Spare,
            Shared { weight: reachable_set, solve: engines::reachable_set }),
        on_diagrams("looking in the reachable set", "symbolic", Spare,
            ForProblem { weight: look_up, solve: engines::look_up }),
        on_diagrams("building the reachable set through equations", "symbolic", Spare,
            Shared { weight: condensed_reachable_set, solve: condensing::reachable_set }),
        on_diagrams("looking in the reachable set through equations", "symbolic", Spare,
            ForProblem { weight: condensed_look_up, solve: condensing::look_up }),
        on_diagrams("computing fixpoints", "symbolic", Spare,
            ForProblem { weight: fixpoints, solve: engines::fixpoints }),
        on_diagrams("checking on the SOG", "sog", Spare, ForProblem { weight: sog, solve: observing::check }),
        Strategy {
            finds_shortest: true,
            ..strategy("reconstructing states", "reconstruction", All,
                ForProblem { weight: reconstruction, solve: engines::reconstruction })
        },
        on_diagrams("drawing the SOG", "sog", All, ForGoal { weight: drawing, solve: observing::draw }),
        on_diagrams("building the SOG", "sog", All, ForGoal { weight: graph, solve: observing::export }),
        Strategy {
            finds_shortest: true,
            ..strategy("looking for a livelock", "dfs-fifo", All, ForGoal { weight: livelock, solve: engines::livelock })
        },
        on_diagrams("counting on diagrams", "symbolic", All,
            ForGoal { weight: count_on_diagrams, solve: counting::on_diagrams }),
        on_diagrams("counting on diagrams without equations", "symbolic", All,
            ForGoal { weight: count_without_equations, solve: counting::without_equations }),
        strategy("counting on interleaved bits", "symbolic", All,
            ForGoal { weight: count_on_interleaved_bits, solve: counting::on_interleaved_bits }),
        strategy("counting explicitly", "explicit", All,
            ForGoal { weight: count_explicitly, solve: counting::explicitly }),
        strategy("counting by reconstruction", "reconstruction", All,
            ForGoal { weight: count_by_reconstruction, solve: counting::by_reconstruction }),
        Strategy {
            only_refutes: true,
            ..strategy("looking for a cycle that gains tokens", "hunt", One, ForGoal { weight: pump, solve: counting::pump })
        },
        Strategy {
            only_refutes: true,
            ..strategy("going for many tokens", "hunt", One, ForGoal { weight: climb, solve: peaks::climb })
        },
        strategy("bounding the tokens", "equation", One, ForGoal { weight: cap, solve: peaks::cap }),
        strategy("shortening", "", Brief, ForGoal { weight: shortening, solve: engines::shorten }),
    ]
};

fn when(is_wanted: bool, weight: f64) -> f64 {
    if is_wanted { weight } else { 0.0 }
}

impl GoalView<'_> {
    fn engine(&self) -> Engine {
        self.portfolio.options.engine
    }

    fn share_of_hunts(&self) -> f64 {
        if self.has_last_prover { HUNT_BESIDE_LAST_PROVER } else { 1.0 }
    }

    fn reduces_for_sog(&self) -> bool {
        self.engine() == Engine::Sog && self.portfolio.options.reduce
    }

    /// The question, unless a counterexample has answered it.
    fn open_question(&self) -> Option<&Question> {
        self.goal.counterexample.get().is_none().then_some(&self.goal.question)
    }

    fn counts_with(&self, engines: &[Engine]) -> f64 {
        when(matches!(self.open_question(), Some(Question::Count)) && engines.contains(&self.engine()), 1.0)
    }

    /// Whether it is worth counting in other ways than on diagrams.
    fn wants_rivals_in_count(&self) -> bool {
        let has_set = self.portfolio.model.spaces.has_reachable() || self.portfolio.has_condensed_reachable_set();
        self.counts_with(&[Engine::Auto]) > 0.0
            && (self.has_had_setback || self.age > HEAD_START_OF_DIAGRAMS && !has_set)
    }

    /// The fraction of a falling share that is left by now.
    fn freshness(&self) -> f64 {
        // In steps, since each change of a weight has to be passed on.
        1.0 / (1.0 + (self.age.as_secs_f64() / AGE_OF_HALF_THE_SHARE.as_secs_f64()).floor())
    }

    fn is_on_a_peak(&self) -> bool {
        matches!(self.open_question(), Some(Question::Most(_)))
    }
}

impl ProblemView<'_> {
    /// Whether no engine is named, and the goal is past its first hunt.
    fn is_racing(&self) -> bool {
        self.of.engine() == Engine::Auto && self.of.has_resisted
    }

    /// The fraction of its usual weight that a search of this problem gets in the race.
    fn promise(&self) -> f64 {
        let by_stage = if self.problem.stage.is_exact() { 1.0 } else { INEXACT };
        let by_age = if self.is_easiest { 1.0 } else { when(self.is_invested, OVERTAKEN) };
        let by_company = if self.problem.stage.proves() { 1.0 } else { self.of.share_of_hunts() };
        when(self.is_racing(), by_stage * by_age * by_company)
    }

    fn by_size(&self) -> f64 {
        if self.problem.model.nodes() > NODES_OF_A_LARGE_NET { EXHAUSTIVE_ON_A_LARGE_NET } else { 1.0 }
    }

    fn is_on_net_as_given(&self) -> bool {
        Arc::ptr_eq(&self.problem.model, &self.of.portfolio.model)
    }

    /// The same for the solvers on diagrams, which also serve a goal on the net as given.
    fn promise_on_diagrams(&self) -> f64 {
        if self.problem.stage == Stage::Relaxed && self.is_on_net_as_given() {
            // Relaxing pays through reductions, of the net or of an explicit search.
            0.0
        } else if self.is_latest_form && self.of.has_smaller_net && self.is_racing() {
            if self.problem.model.spaces.has_reachable() { 1.0 } else { DIAGRAMS_AS_GIVEN }
        } else {
            self.promise()
        }
    }

    fn may_use_equations(&self) -> bool {
        self.is_racing() && self.is_latest_form && self.problem.target.is_some() && !self.wants_sog()
    }

    /// Naming a builder or a kind of aggregate puts the SOG in the place of the other solvers on diagrams.
    fn wants_sog(&self) -> bool {
        let options = &self.of.portfolio.options;
        options.builder.is_some() || options.aggregates.is_some()
    }
}

fn translating(view: &GoalView<'_>) -> f64 {
    when(matches!(view.open_question(), Some(Question::Ltl(_))), URGENT)
}

fn hunting(view: &ProblemView<'_>) -> f64 {
    let by_net = if view.is_latest_form {
        if view.of.has_smaller_net { HUNT_AS_GIVEN } else { 1.0 }
    } else {
        let is_worth_hunting = matches!(view.problem.stage, Stage::Reduced | Stage::Hastened);
        when(view.is_easiest && is_worth_hunting && !view.is_on_net_as_given(), 1.0)
    };
    let by_aim = if view.problem.target.is_some() && view.of.has_resisted { HUNT_BESIDE_AIM } else { 1.0 };
    when(view.of.engine() == Engine::Auto, HUNT * by_net * view.of.share_of_hunts() * by_aim)
}

fn simplifying(view: &ProblemView<'_>) -> f64 {
    when(view.is_racing() && view.is_first, SIMPLIFIER)
}

fn reducing(view: &ProblemView<'_>) -> f64 {
    when((view.is_racing() || view.of.reduces_for_sog()) && view.is_latest_form, REDUCER)
}

fn reducing_again(view: &ProblemView<'_>) -> f64 {
    let is_smallest = view.is_easiest || !view.of.has_smaller_net;
    when(view.is_racing() && view.problem.stage == Stage::Reduced && is_smallest, FURTHER_REDUCER)
}

fn aiming(view: &ProblemView<'_>) -> f64 {
    when(view.problem.target.is_some() && view.is_racing() && view.is_easiest, AIM * view.of.share_of_hunts())
}

fn aiming_at_letters(view: &ProblemView<'_>) -> f64 {
    let is_wanted = view.problem.target.is_none() && view.problem.stage.is_exact();
    when(is_wanted && view.is_racing() && view.is_easiest, AIM_AT_LETTERS * view.of.share_of_hunts())
}

fn equation(view: &ProblemView<'_>) -> f64 {
    when(view.problem.target.is_some(), EQUATION * view.promise())
}

fn explicit(view: &ProblemView<'_>) -> f64 {
    if view.of.engine() == Engine::Explicit { 1.0 } else { EXPLICIT * view.by_size() * view.promise() }
}

fn reachable_set(view: &ProblemView<'_>) -> f64 {
    let spaces = &view.problem.model.spaces;
    // Once there is an order, a goal's own fixpoints may need far less than the reachable set.
    let by_need = if view.problem.target.is_none() && spaces.is_order_chosen() { DIAGRAMS_AS_GIVEN } else { 1.0 };
    when(!view.wants_sog() && !spaces.has_reachable(), DIAGRAMS * by_need * view.by_size() * view.promise_on_diagrams())
}

fn look_up(view: &ProblemView<'_>) -> f64 {
    let has_set = view.problem.model.spaces.has_reachable();
    when(view.problem.target.is_some() && has_set && !view.wants_sog(), URGENT * view.promise_on_diagrams())
}

fn condensed_reachable_set(view: &ProblemView<'_>) -> f64 {
    when(view.may_use_equations() && !view.of.portfolio.has_condensed_reachable_set(), DIAGRAMS * DIAGRAMS_AS_GIVEN)
}

fn condensed_look_up(view: &ProblemView<'_>) -> f64 {
    when(view.may_use_equations() && view.of.portfolio.has_condensed_reachable_set(), URGENT)
}

/// The weight of the one search on diagrams that a problem gets in the race, once there is an order.
fn search_on_diagrams(view: &ProblemView<'_>) -> f64 {
    let model = &view.problem.model;
    let is_detour = view.is_on_net_as_given() && view.of.has_smaller_net && !view.is_invested;
    let is_ready = if is_detour { model.spaces.has_reachable() } else { model.has_tried_orders() };
    when(view.problem.target.is_none() && is_ready, DIAGRAMS * view.promise_on_diagrams())
}

/// A cycle through several states takes the SOG an aggregate for each step, and a fixpoint far less.
fn fixpoints(view: &ProblemView<'_>) -> f64 {
    if view.of.engine() == Engine::Symbolic {
        return 1.0;
    }
    when(view.problem.has_long_cycles && !view.wants_sog(), search_on_diagrams(view))
}

fn sog(view: &ProblemView<'_>) -> f64 {
    if view.of.engine() == Engine::Sog {
        return when(view.problem.stage == Stage::Reduced || !view.of.reduces_for_sog(), 1.0);
    }
    if !view.wants_sog() {
        return when(!view.problem.has_long_cycles, search_on_diagrams(view));
    }
    let is_pointless = view.problem.stage == Stage::Relaxed && view.is_on_net_as_given();
    when(!is_pointless, DIAGRAMS * view.promise())
}

fn reconstruction(view: &ProblemView<'_>) -> f64 {
    when(view.of.engine() == Engine::Reconstruction, 1.0)
}

fn drawing(view: &GoalView<'_>) -> f64 {
    when(matches!(view.open_question(), Some(Question::DrawnLtl(_))), 1.0)
}

fn graph(view: &GoalView<'_>) -> f64 {
    when(matches!(view.open_question(), Some(Question::Graph { .. })), 1.0)
}

fn livelock(view: &GoalView<'_>) -> f64 {
    when(matches!(view.open_question(), Some(Question::Livelock { .. })), 1.0)
}

fn count_on_diagrams(view: &GoalView<'_>) -> f64 {
    view.counts_with(&[Engine::Auto, Engine::Symbolic, Engine::Sog])
}

/// An order that suits the net as given may have no counterpart in the reduced one.
fn count_without_equations(view: &GoalView<'_>) -> f64 {
    let Some(condensed) = view.portfolio.condensed_net.get().and_then(Option::as_ref) else { return 0.0 };
    let share_left = condensed.model.rules.places() as f64 / view.portfolio.model.rules.places() as f64;
    let is_due = view.age > HEAD_START_OF_DIAGRAMS && !condensed.model.spaces.has_reachable();
    let has_few_tokens = condensed.model.rules.initial.iter().all(|&tokens| tokens <= FEW_TOKENS);
    when(is_due && has_few_tokens, WITHOUT_EQUATIONS * share_left.powi(3) * count_on_diagrams(view))
}

fn count_on_interleaved_bits(view: &GoalView<'_>) -> f64 {
    let Portfolio { model, options, .. } = view.portfolio;
    let is_fit = options.dd != Some(Dd::Ldd) && Interleaved::suits(&model.rules);
    let fullest = || model.rules.initial.iter().copied().max().unwrap_or(0).min(MANY_TOKENS);
    if view.wants_rivals_in_count() && is_fit {
        INTERLEAVED_BITS * f64::from(fullest()) / f64::from(MANY_TOKENS)
    } else {
        0.0
    }
}

fn count_explicitly(view: &GoalView<'_>) -> f64 {
    when(view.wants_rivals_in_count(), ENUMERATION) + view.counts_with(&[Engine::Explicit])
}

fn pump(view: &GoalView<'_>) -> f64 {
    when(view.wants_rivals_in_count(), PUMP * view.freshness())
}

fn climb(view: &GoalView<'_>) -> f64 {
    when(view.is_on_a_peak(), CLIMB * view.freshness())
}

fn cap(view: &GoalView<'_>) -> f64 {
    when(view.is_on_a_peak(), CAP * view.freshness())
}

fn count_by_reconstruction(view: &GoalView<'_>) -> f64 {
    view.counts_with(&[Engine::Reconstruction])
}

fn shortening(view: &GoalView<'_>) -> f64 {
    when(view.goal.counterexample.get().is_some(), URGENT)
}
