//! A family of the standard collection, as a table of its cases.

use rdrsom_core::Result;
use rdrsom_core::linalg::memory::ensure_bytes_fit;
use rdrsom_core::linalg::random::{Rng, seeded};

use crate::digest::digest_of_bytes;
use crate::family::{Case, Family, Size};
use crate::instance::Instance;

/// For each size, the names of the easy and the hard instance.
pub(crate) type Cases = [[&'static str; 2]; 3];

pub(crate) fn cases_of(cases: &Cases, size: Size) -> Vec<Case> {
    cases[size as usize]
        .iter()
        .map(|name| name.parse().expect("built-in names are well formed"))
        .collect()
}

/// What a seed adds to an instance's name.
pub(crate) fn seed_suffix(case: &Case) -> String {
    if case.seed() > 0 {
        format!(" seed={}", case.seed())
    } else {
        String::new()
    }
}

pub(crate) struct Standard {
    pub(crate) name: &'static str,
    pub(crate) summary: &'static str,
    pub(crate) cases: Cases,
    /// The sizes of its largest arrays, each as a product of parameters and numbers.
    pub(crate) arrays: &'static [&'static str],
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
        cases_of(&self.cases, size)
    }

    fn takes_seed(&self) -> bool {
        true
    }

    /// The data's seed is the FNV-1a hash of the instance's whole name.
    fn build(&self, case: &Case) -> Result<Instance<'_>> {
        let name = format!("{} {case}", self.name);
        let factor = |word: &str| word.parse().or_else(|_| case.value(word)).unwrap_or(0.0);
        let entries: f64 = self
            .arrays
            .iter()
            .map(|array| array.split(' ').map(factor).product::<f64>())
            .sum();
        ensure_bytes_fit(8.0 * entries, format_args!("the data of {name}"))?;
        let mix = |state: u64, byte: u8| (state ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        let mut instance = (self.build)(
            case,
            &mut seeded(name.bytes().fold(0xcbf2_9ce4_8422_2325, mix)),
        )?;
        // The data are the same on every machine only to rounding, so the name stands for them.
        let shape = instance.objective().manifold().shape();
        instance.identity.hash = digest_of_bytes(format!("{name} {shape:?}").as_bytes());
        Ok(instance)
    }
}
