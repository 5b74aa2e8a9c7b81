//! Which partial-order reduction a formula and a search allow.

use super::engines::Job;
use crate::automaton::{Kind, Translation};
use crate::emptiness::{Emptiness, Form, Proviso};
use crate::explicit::Reduction;
use crate::logic::{Condition, Ltl};
use crate::net::Rules;

/// Partial-order reduction in the explicit engine, by its proviso.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Por {
    /// The best that is sound for the search and the formula
    #[default]
    Auto,
    /// No reduction
    None,
    /// Laarman and Wijs's; under cndfs
    Lw14,
    /// DFS-PR19; under cndfs, renault, couvreur and ndfs
    Dfs,
    /// SCC-PR19-SAFE; under renault, for safety properties
    Scc,
    /// WS-PR19; under ufscc
    Ws,
}

impl Por {
    /// The proviso that it names.
    pub(super) fn proviso(self) -> Option<Proviso> {
        match self {
            Self::Auto | Self::None => None,
            Self::Lw14 => Some(Proviso::Lw14),
            Self::Dfs => Some(Proviso::Dfs),
            Self::Scc => Some(Proviso::Scc),
            Self::Ws => Some(Proviso::Ws),
        }
    }
}

/// The search to run when none is named.
pub(super) fn default_search(job: &Job<'_>) -> Emptiness {
    let needs_liveness_proviso = job.kind == Kind::BlindToHiddenSteps && !job.translation.automaton.is_terminal();
    match job.options.por {
        Por::Lw14 => Emptiness::Cndfs,
        Por::Scc => Emptiness::Renault,
        Por::Ws => Emptiness::Ufscc,
        _ if job.threads == 1 => Emptiness::Couvreur,
        Por::Dfs => Emptiness::Cndfs,
        // Ufscc shares the work better, but its liveness proviso can keep hundreds of times the markings.
        Por::Auto if needs_liveness_proviso => Emptiness::Cndfs,
        _ => Emptiness::Ufscc,
    }
}

/// Whether the formula says no more than that no marking is dead.
fn is_deadlock_freedom(translation: &Translation, rules: &Rules) -> bool {
    let Ltl::Globally(always) = &translation.formula.ltl else { return false };
    translation.formula.condition(always).is_some_and(|condition| condition == Condition::fireable(rules, rules.ids()))
}

pub(super) struct Plan {
    pub reduction: Reduction,
    pub proviso: Option<(Proviso, Form)>,
    /// For the result.
    pub description: String,
}

pub(super) fn plan(job: &Job<'_>, search: Emptiness, rules: &Rules) -> Plan {
    let (por, translation, kind) = (job.options.por, job.translation, job.kind);
    let unreduced = |why: &str| Plan { reduction: Reduction::None, proviso: None, description: format!("none{why}") };
    let form = if translation.automaton.is_terminal() { Form::Safety } else { Form::Liveness };
    let suits = |proviso: &Proviso| proviso.runs_under(search) && (*proviso, form) != (Proviso::Scc, Form::Liveness);
    if por == Por::None {
        return unreduced("");
    }
    if Proviso::Unneeded.runs_under(search) && is_deadlock_freedom(translation, rules) {
        let description = "stubborn sets, with no proviso in a search for a deadlock".into();
        return Plan { reduction: Reduction::Deadlocks, proviso: Some((Proviso::Unneeded, form)), description };
    }
    let may_guide =
        job.is_racing && por == Por::Auto && Proviso::Unneeded.runs_under(search) && translation.fired_atoms() == 0;
    if may_guide && (form == Form::Safety || kind == Kind::StepCounting) {
        let description = "stubborn sets guided by the automaton".into();
        return Plan { reduction: Reduction::WaysOut, proviso: Some((Proviso::Unneeded, form)), description };
    }
    let chosen = match por.proviso() {
        Some(named) => Some(named).filter(suits),
        None => [Proviso::Scc, Proviso::Dfs, Proviso::Ws].into_iter().find(suits),
    };
    match (kind, chosen) {
        (Kind::StepCounting, _) => unreduced(": the formula is not stutter-invariant"),
        (Kind::StutterInvariant, _) => {
            unreduced(": the formula can tell whether a hidden step comes before an observed one")
        }
        (_, None) if por == Por::Scc => unreduced(": the scc proviso is only for safety properties"),
        (_, None) => unreduced(": no proviso runs under this search"),
        (_, Some(proviso)) => {
            let description = format!("stubborn sets, with the {proviso:?} proviso for {form:?}").to_lowercase();
            Plan { reduction: Reduction::VisibleSteps, proviso: Some((proviso, form)), description }
        }
    }
}
