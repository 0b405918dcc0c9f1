//! Sums that lose nothing to cancellation, by floating-point expansions (Shewchuk 1997).

/// The sum to within one unit in its last place, however much cancels. The running total is kept exactly, as parts
/// that do not overlap.
pub fn exact_sum(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut lower_parts = Vec::<f64>::new();
    let mut top = 0.0;
    let add = |a: f64, b: f64| {
        let sum = a + b;
        let from_b = sum - a;
        (sum, (a - (sum - from_b)) + (b - from_b))
    };
    for mut carry in values {
        lower_parts.retain_mut(|part| {
            (carry, *part) = add(carry, *part);
            *part != 0.0 && part.is_finite()
        });
        let error;
        (top, error) = add(carry, top);
        lower_parts.extend((error != 0.0 && error.is_finite()).then_some(error));
    }
    lower_parts.iter().rev().fold(top, |sum, part| sum + part)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_is_lost_to_cancellation() {
        assert_eq!(exact_sum([1e16, 1.0, -1e16]), 1.0);
        assert_eq!(
            exact_sum([1e100, 1e-100, 1e50, 3.0, -1e100, -3.0, -1e50]),
            1e-100
        );
        assert_eq!(exact_sum([0.1; 10]), 1.0);
    }
}
