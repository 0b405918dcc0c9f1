//! Every iteration of some runs, as the CSV that `--trace` writes.

use crate::run::Outcome;
use crate::text::{csv_number, csv_text};

const HEADER: &str = "instance solver iteration time_s cost_evals grad_evals hess_evals fval gradnorm probes seed gamma step_norm subspace_size settings experiment";

pub fn rows(outcome: &Outcome) -> Vec<Vec<String>> {
    let run = &outcome.record;
    let settings = format!(
        "{} tol={}",
        run.settings.as_deref().unwrap_or(""),
        run.tol.map_or_else(String::new, csv_number)
    );
    let row = |progress: &crate::solver::Progress| {
        let counts = progress.counts;
        let mut row = vec![
            run.problem(),
            run.solver.clone(),
            counts.iterations.to_string(),
            csv_number(progress.elapsed.as_secs_f64()),
        ];
        row.extend(
            [counts.cost_evals, counts.grad_evals, counts.hess_evals]
                .map(|count| count.to_string()),
        );
        row.extend([progress.cost, progress.gradient_norm].map(csv_number));
        row.extend([counts.probes.to_string(), run.seed.to_string()]);
        row.extend(progress.step.map_or_else(Default::default, |step| {
            [
                csv_number(step.gamma),
                csv_number(step.norm),
                step.dimension.to_string(),
            ]
        }));
        row.extend([settings.clone(), run.experiment.clone()]);
        row
    };
    outcome.trace.iter().map(row).collect()
}

pub fn text(rows: Vec<Vec<String>>) -> String {
    csv_text(&HEADER.split(' ').collect::<Vec<_>>(), rows)
}
