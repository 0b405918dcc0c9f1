//! How figures are rounded for reading. CSV and JSON keep every digit.

use serde_json::Value;

use crate::record::{Record, parameters};
use crate::text::significant;

/// A bound to nine digits, rounded towards `side` so that it is still one.
fn rounded_outward(value: f64, side: f64) -> String {
    let nearest = significant(value, 9);
    let is_inside = nearest
        .parse()
        .is_ok_and(|shown: f64| side * shown < side * value);
    let last_place = 10f64
        .powf(value.abs().log10().floor() - 8.0)
        .min(if value.abs() < 1e10 {
            1.0
        } else {
            f64::INFINITY
        });
    if is_inside {
        significant(value + 0.51 * side * last_place, 9)
    } else {
        nearest
    }
}

/// A field of a run as a table shows it.
pub(super) fn field(run: &Record, name: &str) -> String {
    let value = match name {
        "problem" => run.problem().into(),
        "evaluations" => run.evaluations().into(),
        _ => run.field(name),
    };
    let value = match value {
        Value::Null => return "-".into(),
        Value::String(text) => return text,
        Value::Bool(flag) => return if flag { "yes" } else { "no" }.into(),
        Value::Number(number) if number.is_f64() => number.as_f64().unwrap_or(f64::NAN),
        other => return other.to_string(),
    };
    match name {
        "time_s"
            if let (Some(2..), Some(least), Some(most)) =
                (run.repeats, run.time_min_s, run.time_max_s) =>
        {
            format!(
                "{} ({} to {})",
                significant(value, 3),
                significant(least, 3),
                significant(most, 3)
            )
        }
        "dual_bound" => rounded_outward(
            value,
            if run.figure("sdp_value") == run.fval {
                -1.0
            } else {
                1.0
            },
        ),
        "upper_bound" => rounded_outward(value, 1.0),
        "energy_bound" => rounded_outward(value, if run.has_flag("maximize") { 1.0 } else { -1.0 }),
        _ => number(value, name),
    }
}

/// A value of the named field.
pub(super) fn number(value: f64, name: &str) -> String {
    match name {
        "gradnorm"
        | "residue"
        | "pfeas"
        | "gap"
        | "gap_left"
        | "constraint_violation"
        | "primal_residue"
        | "dual_residue"
        | "gap_residue" => format!("{value:.1e}"),
        "cut" | "energy" if value.fract() == 0.0 && value.abs() < 1e15 => format!("{value}"),
        "evaluations" => format!("{value:.0}"),
        "cut_gap" => format!("{:.2}%", 100.0 * value),
        "time_s" | "wall_s" | "time_reported_s" | "startup_s" | "rmse" | "ari" | "noise" => {
            significant(value, 3)
        }
        "fval" | "optimum" if value.abs() < 1.0 => significant(value, 6),
        _ => significant(value, 9),
    }
}

/// A field's name in the report.
pub(super) fn heading(name: &str) -> &str {
    let known = [
        ("fval", "Fval"),
        ("residue", "Residue"),
        ("gradnorm", "Gradnorm"),
        ("pfeas", "Pfeas"),
        ("rmse", "RMSE"),
        ("time_s", "Time (s)"),
        ("evaluations", "Evaluations"),
        ("optimum", "Optimum"),
        ("gap_left", "Gap left"),
    ];
    known
        .iter()
        .find(|&&(own, _)| own == name)
        .map_or(name, |(_, label)| label)
}

pub(super) fn parameter_field(run: &Record, name: &str) -> String {
    parameters::value(run, name).unwrap_or("-".into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::random::{gaussian, seeded};

    #[test]
    fn a_printed_bound_is_still_a_bound() {
        let mut rng = seeded(0);
        let random = (0..5000).map(|_| gaussian(&mut rng) * (12.0 * gaussian(&mut rng)).exp());
        for (value, side) in random
            .chain([12345678949.0, 0.0, 4.0, 9.9999999991, 1.0000000001])
            .flat_map(|value| [(value, 1.0), (value, -1.0)])
        {
            let shown: f64 = rounded_outward(value, side).parse().unwrap();
            assert!(
                side * shown >= side * value && (shown - value).abs() <= 2e-8 * value.abs(),
                "{shown} for {value}"
            );
        }
    }
}
