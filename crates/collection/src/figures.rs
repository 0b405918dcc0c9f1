//! The figures that only some families have, in the order in which they were set.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// The figure that every run on a problem with constraints or ℓ₁ terms has.
pub const VIOLATION: &str = "constraint_violation";

pub fn finite(value: f64) -> Option<f64> {
    // Adding zero turns −0 into 0.
    value.is_finite().then_some(value + 0.0)
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Figures(Map<String, Value>);

/// CSV has an empty cell for a figure that does not apply.
fn is_absent(value: &Value) -> bool {
    value.is_null() || value == ""
}

impl Figures {
    pub fn set(&mut self, name: &str, value: impl Into<Value>) -> &mut Self {
        let value: Value = value.into();
        let value = value
            .as_f64()
            .filter(|_| value.is_f64())
            .map_or(value, |number| finite(number).into());
        self.0.insert(name.into(), value);
        self
    }

    pub fn with(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.set(name, value);
        self
    }

    /// The value as it was set, even if the figure does not apply.
    pub fn entry(&self, name: &str) -> Option<&Value> {
        // There are few, so a scan is quicker than a hash.
        self.0
            .iter()
            .find(|(own, _)| *own == name)
            .map(|(_, value)| value)
    }

    pub fn get(&self, name: &str) -> Option<&Value> {
        self.entry(name).filter(|value| !is_absent(value))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    /// Figures that do not apply yet, so that every run of a family has the same fields.
    pub fn declared(names: &str) -> Self {
        Self(
            names
                .split(' ')
                .map(|name| (name.into(), Value::Null))
                .collect(),
        )
    }

    /// Takes over those of `other` that it has declared.
    pub fn fill(&mut self, other: Self) {
        for (name, value) in other.0 {
            self.0.entry(name).and_modify(|own| *own = value);
        }
    }

    /// Turns the empty cells of CSV into nulls.
    pub fn normalize(&mut self) {
        self.0
            .values_mut()
            .filter(|value| is_absent(value))
            .for_each(|value| *value = Value::Null);
    }
}

/// Neither the order counts, nor whether a whole number has a decimal point, since CSV keeps neither.
impl PartialEq for Figures {
    fn eq(&self, other: &Self) -> bool {
        self.names()
            .chain(other.names())
            .all(|name| match (self.get(name), other.get(name)) {
                (Some(Value::Number(a)), Some(Value::Number(b))) => a.as_f64() == b.as_f64(),
                (a, b) => a == b,
            })
    }
}
