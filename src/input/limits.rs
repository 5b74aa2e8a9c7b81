//! The limits on input. `docs/formats.md` lists them for users.

/// Bytes in a file, after decompression.
pub(crate) const FILE_BYTES: u64 = 2 << 30;
/// XML elements inside one another. The net readers recurse this deep, on a stack of their own.
pub(crate) const XML_DEPTH: usize = 5_000;
/// Operators inside one another. Whatever handles a formula recurses this deep.
pub(crate) const FORMULA_DEPTH: usize = 250;
/// Operators and atoms in one formula.
pub(crate) const FORMULA_SIZE: usize = 1_000_000;
/// Places, and also transitions, of a net as read or unfolded.
pub(crate) const NODES: usize = 10_000_000;
/// Arcs of a net as read or unfolded.
pub(crate) const ARCS: usize = 100_000_000;
/// Colours and bindings that unfolding a net may look at.
pub(crate) const UNFOLDING_STEPS: u64 = 500_000_000;
