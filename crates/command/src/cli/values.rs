//! How the values of flags are read.

use std::time::Duration;

use clap::builder::PossibleValue;

use crate::outside::validate_parameter;
use crate::run::ListedSolver;

pub(super) fn non_negative(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|value: &f64| value.is_finite() && *value >= 0.0)
        .ok_or("expected a number, zero or more".into())
}

pub(super) fn positive(text: &str) -> Result<f64, String> {
    non_negative(text)
        .ok()
        .filter(|&value| value > 0.0)
        .ok_or("expected a positive number".into())
}

pub(super) fn finite(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or("expected a number".into())
}

pub(super) fn count(text: &str) -> Result<usize, String> {
    text.parse()
        .ok()
        .filter(|&value| value > 0)
        .ok_or("expected a whole number, 1 or more".into())
}

pub(super) fn seconds(text: &str) -> Result<Duration, String> {
    Ok(Duration::from_secs_f64(non_negative(text)?.min(1e15)))
}

pub(super) fn shard(text: &str) -> Result<(usize, usize), String> {
    let parsed = text
        .split_once('/')
        .and_then(|(index, total)| Some((index.parse().ok()?, total.parse().ok()?)));
    parsed
        .filter(|(index, total)| (1..=*total).contains(index))
        .ok_or("expected I/N with I from 1 to N, such as 2/4".into())
}

/// Lists the built-in solvers in the help, and also lets through the names that `--external` gives.
#[derive(Clone)]
pub(super) struct SolverName;

impl clap::builder::TypedValueParser for SolverName {
    type Value = String;

    fn parse_ref(
        &self,
        _: &clap::Command,
        _: Option<&clap::Arg>,
        value: &std::ffi::OsStr,
    ) -> Result<String, clap::Error> {
        Ok(value.to_string_lossy().into())
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(ListedSolver::built_in().map(|(name, summary)| {
            PossibleValue::new(name).help(summary)
        })))
    }
}

/// `NAME=A,B`.
pub(super) fn varied(text: &str) -> Result<(String, Vec<String>), String> {
    let (name, values) = text
        .split_once('=')
        .ok_or("expected NAME=VALUES, such as step=0.1,0.3")?;
    let values = crate::grouping::distinct(values.split(',').map(|value| value.trim().to_string()));
    values
        .iter()
        .try_for_each(|value| validate_parameter(name, value))?;
    Ok((name.into(), values))
}

/// The name of a flag's value.
pub(super) fn value_name(value: impl clap::ValueEnum) -> String {
    value
        .to_possible_value()
        .map_or_else(String::new, |value| value.get_name().to_string())
}
