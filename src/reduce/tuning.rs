//! The reducer's tunable numbers. None of them bears on soundness.
//!
//! The *size* of a net is the number of its places, transitions and arcs. A unit of *work* is
//! about what it takes to look at one arc.

/// The work that a reduction may do for each unit of the net's size. The order of the agenda keeps
/// the work far below this on the shapes that we know. The allowance bounds it on all others.
pub(super) const WORK_PER_SIZE: usize = 200;

/// The work that any reduction may do besides, so that a small net is always reduced to the end.
pub(super) const FREE_WORK: usize = 10_000_000;

/// Each new transition or sequence costs work, so under this limit their numbers fit in 32 bits.
pub(super) const MOST_WORK: usize = 1 << 31;

/// What a round of the global rules is charged for each unit of the net's present size. A net that
/// hardly shrinks thus gets fewer than twenty rounds.
pub(super) const ROUND_WORK_PER_SIZE: usize = 10;

/// What a round is charged besides, as the search for invariants may be long even on a small net.
pub(super) const ROUND_WORK: usize = 100_000;

/// A transition waits on the agenda as if it were so many times as wide. The places around a wide
/// transition then all come before it, and it is not scanned again after the change at each.
pub(super) const TRANSITION_DELAY: usize = 8;

/// A transition with more arcs finds them by a hash table, not by a scan.
pub(super) const MOST_SCANNED_ARCS: usize = 24;

/// An agglomeration may add so many transitions to be rid of a place.
pub(super) const MOST_ADDED_TRANSITIONS: usize = 2;

/// Agglomerations copy arcs. They may make a net's arcs so many times as many, and [`FREE_ARCS`] more.
pub(super) const MOST_ARC_GROWTH: usize = 2;
pub(super) const FREE_ARCS: usize = 100_000;

/// A fused transition, and the head start too, may be so many steps longer than the net has
/// transitions. With no limit, lengths can double at each fusion, and no run could be lifted.
pub(super) const MOST_REPEATED_STEPS: usize = 20_000;

/// Each fusion of places costs another rewriting. So there are this many at most, and each has to
/// save one in so many places.
pub(super) const MOST_FUSIONS: usize = 4;
pub(super) const PLACES_FOR_EACH_SAVED: usize = 50;

/// A reduction with equations may go through the net as given so many times, and through so many entries more.
pub(super) const EQUATION_PASSES: usize = 12;
pub(super) const FREE_EQUATION_WORK: usize = 1_000_000;

/// It tries polynomials in several variables when so few places are left, and lets them have so many terms.
pub(super) const MOST_ENTANGLED_PLACES: usize = 200;
pub(super) const MOST_POLYNOMIAL_TERMS: f64 = 50_000.0;

/// A counter ties the places of its group together in a diagram, so one that stays must save so many other places.
pub(super) const PLACES_FOR_EACH_COUNTER: usize = 2;
