//! The set-ups of a comparison, and which of them are plotted against each other.

use clap::ValueEnum;

use crate::cli::arguments::Compare;
use crate::dd::Dd;
use crate::measure;
use crate::options::spelling;
use crate::sog::Builder;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Setup {
    dd: Dd,
    builder: Builder,
    threads: usize,
}

/// Each builder on each chosen diagram, with each chosen number of threads.
pub(super) struct Setups(Vec<Setup>);

/// A scatter plot, with the positions of the set-ups on its axes.
pub(super) struct Plot {
    pub file: String,
    pub across: usize,
    pub up: usize,
}

impl Setups {
    pub fn new(arguments: &Compare, cores: usize) -> Self {
        let mut counts: Vec<usize> = arguments.threads.iter().map(|count| count.get()).collect();
        if counts.is_empty() {
            counts = vec![1, cores];
        }
        counts.sort_unstable();
        counts.dedup();
        let mut setups = Vec::new();
        for &dd in Dd::value_variants().iter().filter(|dd| arguments.dd.contains(dd)) {
            for &builder in Builder::value_variants() {
                setups.extend(counts.iter().map(|&threads| Setup { dd, builder, threads }));
            }
        }
        Self(setups)
    }

    pub fn labels(&self) -> Vec<measure::Setup> {
        let label = |setup: &Setup| measure::Setup {
            method: format!("{} {}", spelling(&setup.builder), spelling(&setup.dd)),
            threads: setup.threads,
        };
        self.0.iter().map(label).collect()
    }

    pub fn flags(&self, position: usize) -> [String; 3] {
        let Setup { dd, builder, threads } = self.0[position];
        [format!("--dd={}", spelling(&dd)), format!("--builder={}", spelling(&builder)), format!("--threads={threads}")]
    }

    /// Each changes one thing in a set-up with the most threads: the builder, the threads or the diagram.
    pub fn plots(&self) -> Vec<Plot> {
        let counts = || self.0.iter().map(|setup| setup.threads);
        let (fewest, most) = (counts().min().unwrap_or(1), counts().max().unwrap_or(1));
        let mut plots = Vec::new();
        for (across, &setup) in self.0.iter().enumerate().filter(|(_, setup)| setup.threads == most) {
            let (dd, builder) = (spelling(&setup.dd), spelling(&setup.builder));
            let others = [
                (format!("threads-against-stealing-{dd}.svg"), Setup { builder: Builder::Stealing, ..setup }),
                (format!("one-against-more-threads-{builder}-{dd}.svg"), Setup { threads: fewest, ..setup }),
                (format!("ldd-against-bdd-{builder}.svg"), Setup { dd: Dd::Bdd, ..setup }),
            ];
            for (file, other) in others.into_iter().filter(|&(_, other)| other != setup) {
                plots.extend(self.0.iter().position(|&known| known == other).map(|up| Plot { file, across, up }));
            }
        }
        plots
    }
}
