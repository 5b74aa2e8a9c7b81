//! The choice of partial-order reduction.

use crate::emptiness::Proviso;

/// Partial-order reduction in the explicit engine, by its proviso.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Por {
    /// The best that is sound for the search and the formula
    #[default]
    Auto,
    /// No partial-order reduction, and no net reduction that changes how many steps a formula counts
    None,
    /// Fully expands the source of an edge that closes a cycle; with cndfs
    Lw14,
    /// Fully expands the target of such an edge; with cndfs, renault, couvreur and ndfs
    Dfs,
    /// Fully expands one state of each bottom component; with renault, for safety properties
    Scc,
    /// Fully expands states whose component has been finished around them; with ufscc
    Ws,
}

impl Por {
    /// The proviso that it names.
    pub(crate) fn proviso(self) -> Option<Proviso> {
        match self {
            Self::Auto | Self::None => None,
            Self::Lw14 => Some(Proviso::Lw14),
            Self::Dfs => Some(Proviso::Dfs),
            Self::Scc => Some(Proviso::Scc),
            Self::Ws => Some(Proviso::Ws),
        }
    }
}
