//! What `check` expects of a figure, and why.

use crate::record::Record;

/// The values that a figure may take.
#[derive(Clone, Copy, Debug)]
pub enum Tolerance {
    Exactly,
    AtMost,
    /// Or within a millionth below.
    AtLeast,
    /// Exactly, in either direction.
    Above,
    Below,
    Within(f64),
    /// Between these multiples of the expected value.
    Band(f64, f64),
    /// No more than this multiple of the expected count, plus a few.
    Growth(f64),
}

impl Tolerance {
    pub(crate) fn admits(self, expected: f64, found: f64) -> bool {
        match self {
            Self::Exactly => found == expected,
            Self::AtMost => (0.0..=expected).contains(&found),
            Self::AtLeast => found >= expected - 1e-6 * expected.abs(),
            Self::Above => found >= expected,
            Self::Below => found <= expected,
            Self::Within(distance) => (found - expected).abs() <= distance,
            Self::Band(low, high) => (low..=high).contains(&(found / expected)),
            Self::Growth(factor) => found <= factor * expected + 5.0,
        }
    }
}

impl std::fmt::Display for Tolerance {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Exactly => write!(formatter, "exact"),
            Self::AtMost | Self::Below => write!(formatter, "at most"),
            Self::AtLeast | Self::Above => write!(formatter, "at least"),
            Self::Within(distance) => write!(formatter, "+-{distance:.0e}"),
            Self::Band(low, high) => write!(formatter, "x{low} to x{high}"),
            Self::Growth(factor) => write!(formatter, "up to x{factor} + 5"),
        }
    }
}

pub struct Expectation {
    pub(crate) figure: &'static str,
    pub(crate) expected: f64,
    pub(crate) tolerance: Tolerance,
    pub(crate) reason: &'static str,
}

pub fn expect(
    figure: &'static str,
    expected: Option<f64>,
    tolerance: Tolerance,
    reason: &'static str,
) -> Option<Expectation> {
    expected.map(|expected| Expectation {
        figure,
        expected,
        tolerance,
        reason,
    })
}

/// An earlier run of the same solver on the same problem.
#[derive(Clone, Copy)]
pub struct Earlier<'a> {
    pub run: &'a Record,
    /// Whether the two must take the very same steps.
    pub is_same_path: bool,
    /// That in words.
    pub reason: &'static str,
}

/// What the literature, and the meaning of a family's own figures, lead one to expect of runs.
pub trait Published {
    /// Of a run that repeats a published one; `None` if it repeats none.
    fn figures(&self, run: &Record) -> Option<Vec<Expectation>>;

    /// Of any run on a problem whose optimum is published.
    fn bounds(&self, run: &Record) -> Vec<Expectation>;

    /// What a run's own figures say of each other.
    fn consistency(&self, run: &Record) -> Vec<Expectation>;

    /// The values and the counts of a run whose rule for "solved" is not in terms of the gap.
    fn repetition(&self, run: &Record, earlier: Earlier) -> Vec<Expectation>;
}
