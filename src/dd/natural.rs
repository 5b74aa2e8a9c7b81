//! Natural numbers of any size, which stay off the heap while they fit 128 bits.

#[cfg(not(feature = "gmp"))]
type Big = num_bigint::BigUint;
#[cfg(feature = "gmp")]
type Big = rug::Integer;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Natural {
    Small(u128),
    Large(Big),
}

impl From<u64> for Natural {
    fn from(number: u64) -> Self {
        Self::Small(number.into())
    }
}

impl Natural {
    #[inline]
    pub fn add(&mut self, other: &Self) {
        match (&mut *self, other) {
            (Self::Small(a), Self::Small(b)) => match a.checked_add(*b) {
                Some(sum) => *a = sum,
                None => *self = Self::Large(Big::from(*a) + *b),
            },
            (Self::Small(a), Self::Large(b)) => *self = Self::Large(b.clone() + *a),
            (Self::Large(a), Self::Small(b)) => *a += *b,
            (Self::Large(a), Self::Large(b)) => *a += b,
        }
    }

    pub fn times(&self, factor: u32) -> Self {
        match self {
            Self::Small(a) => {
                a.checked_mul(factor.into()).map_or_else(|| Self::Large(Big::from(*a) * factor), Self::Small)
            }
            Self::Large(a) => Self::Large(a.clone() * factor),
        }
    }
}

impl std::fmt::Display for Natural {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Small(number) => number.fmt(out),
            Self::Large(number) => number.fmt(out),
        }
    }
}
