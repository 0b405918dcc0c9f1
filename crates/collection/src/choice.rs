//! Which of a family's instances a study runs.

use rdrsom_core::error::ensure;
use rdrsom_core::{Error, Result};

use crate::family::{Case, Family, Size};

#[derive(Clone, Debug, Default)]
pub struct Choice {
    pub size: Size,
    /// Cases in place of that size's own, whose easy instance supplies any parameter that they leave out.
    pub cases: Vec<Case>,
    /// Other data for the same cases, unless it is 0.
    pub instance_seed: u32,
}

impl Choice {
    /// A record's `size`.
    pub fn size_name(&self) -> String {
        if self.cases.is_empty() {
            self.size.to_string()
        } else {
            "chosen".into()
        }
    }

    fn completed(&self, family: &dyn Family, given: &Case) -> Result<Case> {
        let own = family.cases(self.size);
        let has_names = |case: &&Case| {
            given
                .names()
                .all(|name| case.names().any(|own| own == name))
        };
        let model = own.iter().find(has_names).ok_or_else(|| {
            let examples: Vec<String> = own.iter().map(|case| format!("\"{case}\"")).collect();
            let name = family.name();
            Error::Invalid(format!(
                "{name} has no case \"{given}\"; its cases are like {}",
                examples.join(" and ")
            ))
        })?;
        given.names().try_fold(model.clone(), |case, name| {
            let value = given.value(name)?;
            ensure!(
                value >= 0.0,
                "in the case {given}, {name} must not be negative"
            );
            Ok(case.with(name, value))
        })
    }

    pub fn cases_of(&self, family: &dyn Family) -> Result<Vec<Case>> {
        let cases = match self.cases.is_empty() {
            true => family.cases(self.size),
            false => self
                .cases
                .iter()
                .map(|given| self.completed(family, given))
                .collect::<Result<_>>()?,
        };
        let is_seeded = self.instance_seed > 0 && family.takes_seed();
        let seeded = |case: Case| {
            if is_seeded {
                case.with("seed", self.instance_seed.into())
            } else {
                case
            }
        };
        Ok(cases.into_iter().map(seeded).collect())
    }
}
