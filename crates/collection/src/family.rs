//! A family of problems, and the cases that name its instances.

use rdrsom_core::{Error, Result};

use crate::identity::Label;
use crate::instance::Instance;

/// How large a family's instances are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Size {
    /// Hundreds to a few thousand unknowns.
    #[default]
    Small,
    /// About ten times as many.
    Medium,
    /// 100,000 and more, where the family allows.
    Large,
}

impl Size {
    /// From the smallest up.
    pub const ALL: &[Self] = &[Self::Small, Self::Medium, Self::Large];
}

impl std::fmt::Display for Size {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(&format!("{self:?}").to_lowercase())
    }
}

impl std::str::FromStr for Size {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = Self::ALL
            .iter()
            .find(|size| size.to_string().eq_ignore_ascii_case(name));
        found.copied().ok_or_else(|| {
            Error::Invalid(format!(
                "there is no size {name}; the sizes are small, medium, large"
            ))
        })
    }
}

/// The parameters that pick one instance from a family. As text, such as `n=200 p=5`, they are its name.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Case(Vec<(String, f64)>);

impl Case {
    /// The case with these parameters, in this order.
    pub fn new<'a>(parameters: impl IntoIterator<Item = (&'a str, f64)>) -> Self {
        Self(
            parameters
                .into_iter()
                .map(|(name, value)| (name.into(), value))
                .collect(),
        )
    }

    /// A parameter's value.
    pub fn value(&self, name: &str) -> Result<f64> {
        let found = self
            .0
            .iter()
            .find(|(own, value)| own == name && value.is_finite());
        found
            .map(|&(_, value)| value)
            .ok_or_else(|| Error::Invalid(format!("the case {self} has no number {name}")))
    }

    /// The seed of the data, which is 0 unless the case has a parameter `seed`.
    pub fn seed(&self) -> u32 {
        self.value("seed").map_or(0, |seed| seed as u32)
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| &**name)
    }

    /// The same with this value, in place of any that it has.
    pub(crate) fn with(mut self, name: &str, value: f64) -> Self {
        match self.0.iter_mut().find(|(own, _)| own == name) {
            Some((_, own)) => *own = value,
            None => self.0.push((name.into(), value)),
        }
        self
    }

    /// A parameter that must be a whole number, 1 or more.
    pub fn count(&self, name: &str) -> Result<usize> {
        let value = Some(self.value(name)?)
            .filter(|value| (1.0..1e12).contains(value) && value.fract() == 0.0);
        value
            .map(|value| value as usize)
            .ok_or_else(|| Error::Invalid(format!("in {self}, {name} must be a count")))
    }
}

impl std::fmt::Display for Case {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let parts: Vec<String> = self
            .0
            .iter()
            .map(|(name, value)| format!("{name}={value}"))
            .collect();
        formatter.pad(&parts.join(" "))
    }
}

impl std::str::FromStr for Case {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let parameter = |part: &str| {
            part.split_once('=')
                .and_then(|(name, value)| Some((name.into(), value.parse().ok()?)))
        };
        let parameters: Option<Vec<_>> = name.split_whitespace().map(parameter).collect();
        parameters
            .map(Self)
            .ok_or_else(|| Error::Invalid(format!("{name} is not of the form n=200 p=5")))
    }
}

/// A kind of problem, with instances at each size.
pub trait Family {
    /// Up to 40 letters, digits and hyphens. It is the `experiment` of the family's records, and names their files.
    fn name(&self) -> &str;

    /// One line on what is minimised, and over what.
    fn summary(&self) -> &str {
        ""
    }

    /// The instances of one size.
    fn cases(&self, size: Size) -> Vec<Case>;

    /// Makes an instance. The same case must always give the same data.
    fn build(&self, case: &Case) -> Result<Instance<'_>>;

    /// An instance's name. Default: its case as text, or the family's name if the case is empty.
    fn label(&self, case: &Case) -> Label {
        Label::new(if *case == Case::default() {
            self.name().into()
        } else {
            case.to_string()
        })
    }

    /// Whether a case with a [`seed`](Case::seed) has other data. Default: no.
    fn takes_seed(&self) -> bool {
        false
    }

    /// Whether an instance has a route of its own under this solver's name, as localization has `sqp`. Default: no.
    fn has_route(&self, _case: &Case, _solver: &str) -> bool {
        false
    }
}

/// Builds an instance, and completes its identity.
pub fn instance_of<'a>(family: &'a dyn Family, case: &Case) -> Result<Instance<'a>> {
    let mut instance = family.build(case)?;
    instance.identity.family = family.name().into();
    instance.identity.label = family.label(case);
    if instance.identity.hash.is_empty() {
        instance.identity.hash = instance.hash_of_values()?;
    }
    Ok(instance)
}
