//! A family of the standard collection, as a table of its cases.

use rdrsom_core::Result;
use rdrsom_core::linalg::random::{Rng, seeded};

use crate::family::{Case, Family, Size};
use crate::instance::Instance;

pub(crate) struct Standard {
    pub(crate) name: &'static str,
    pub(crate) summary: &'static str,
    /// For each size, the names of the easy and the hard instance.
    pub(crate) cases: [[&'static str; 2]; 3],
    /// The order in which this draws its numbers is a promise, since a name must always give the same data.
    pub(crate) build: fn(&Case, &mut Rng) -> Result<Instance<'static>>,
}

impl Family for Standard {
    fn name(&self) -> &str {
        self.name
    }

    fn summary(&self) -> &str {
        self.summary
    }

    fn cases(&self, size: Size) -> Vec<Case> {
        self.cases[size as usize].iter().map(|name| name.parse().expect("built-in names are well formed")).collect()
    }

    /// The data's seed is the FNV-1a hash of the instance's whole name.
    fn build(&self, case: &Case) -> Result<Instance<'_>> {
        let mix = |state: u64, byte: u8| (state ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        (self.build)(case, &mut seeded(format!("{} {case}", self.name).bytes().fold(0xcbf2_9ce4_8422_2325, mix)))
    }
}
