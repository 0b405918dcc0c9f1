//! How near the paper's figures a run must come, and why.

use super::repetition;
use super::tables::{Table, has_paper_model, rows_for};
use crate::record::Record;
use crate::solver::Status;
use crate::store::check::{
    Earlier, Expectation, Published, Tolerance, accuracy, expect, is_constrained, sizes,
};

const PRINTED_DIGIT: &str =
    "Tables 1 and 2, fval: the optimum is unique, and the paper prints one decimal";
const RESIDUE: &str =
    "Table 1, residue: 1e-8 for RDRSOM; 1e-7 for baselines, of which the paper's own reach 2e-8";
const CLUSTER_MINIMA: &str = "Table 3, fval: local minima differ, so from 0.6% worse to 0.1% better than the best of the paper's five, which holds the seeds' spread";
const COLD_MINIMA: &str = "Table 4, fval and rmse: a cold start ends in a folded local minimum that depends on the start, which the paper does not give";
const WARM_MINIMA: &str = "Table 5, fval and rmse: the warm start nearly removes that dependence; below n = 1000 the band also covers differences that are unexplained";
const ITERATION_CAP: &str = "iterations: the paper prints no counts, so its cap is the limit; compare counts with --against DIR";
const PROOF: &str = "Table 1, upper_bound and certified: the bound must hold for the paper's optimum, be within 0.1% of it, and be proved";

/// How far objective values and errors may differ between two good runs from different starts.
fn quality(run: &Record, fval: Option<f64>, rmse: Option<f64>, is_paper: bool) -> Vec<Expectation> {
    use Tolerance::{Band, Within};
    let (on_fval, on_rmse, reason) = match Table::of(run).map_or(0, |table| table.number) {
        0..=2 => (Within(0.1), Within(0.0), PRINTED_DIGIT),
        // The paper's figure is the best of five, and an earlier run's may be any minimum.
        3 => (
            Band(0.994, if is_paper { 1.001 } else { 1.006 }),
            Within(0.0),
            CLUSTER_MINIMA,
        ),
        4 => (
            Band(0.6, 1.6),
            if is_paper {
                Band(0.4, 1.5)
            } else {
                Band(0.3, 2.0)
            },
            COLD_MINIMA,
        ),
        _ if run.n >= 1000 => (Band(0.97, 1.03), Band(0.5, 1.15), WARM_MINIMA),
        _ => (Band(0.9, 1.1), Band(0.5, 1.4), WARM_MINIMA),
    };
    [
        expect("fval", fval, on_fval, reason),
        expect("rmse", rmse, on_rmse, reason),
    ]
    .into_iter()
    .flatten()
    .collect()
}

pub(crate) struct Paper;

impl Published for Paper {
    fn figures(&self, run: &Record) -> Option<Vec<Expectation>> {
        let rows = rows_for(run);
        let table = Table::of(run).filter(|_| !run.off_protocol && has_paper_model(run))?;
        let rdrsom = *rows.first()?;
        let number = table.number;
        let mut expectations = sizes(rdrsom, &repetition::SIZES);
        // A run stopped by the clock ends wherever the machine's speed left it.
        if run.status != Some(Status::MaxTime) {
            let fval = if number == 3 {
                rows.iter().filter_map(|row| row.fval).reduce(f64::min)
            } else {
                rdrsom.fval
            };
            let residue = (number == 1).then_some(if run.solver == "rdrsom" { 1e-8 } else { 1e-7 });
            let cap = match number {
                3 => 1e5,
                1 | 2 if ["tr", "paper-tr"].contains(&&*run.solver) => 1e3,
                _ => 1e4,
            };
            // In Tables 4 and 5 the paper has no Riemannian baselines, and so no figure for the minimum that one finds.
            if table.has_manopt() || run.solver.starts_with("rdrsom") || is_constrained(run) {
                expectations.extend(quality(run, fval, rdrsom.own_figure("rmse"), true));
            }
            expectations.extend(accuracy(run, Some(table.tolerance)));
            expectations.extend(expect("residue", residue, Tolerance::AtMost, RESIDUE));
            expectations.extend(expect(
                "iterations",
                Some(cap).filter(|_| !run.is_external()),
                Tolerance::AtMost,
                ITERATION_CAP,
            ));
        }
        Some(expectations)
    }

    /// What the paper's optimum says of any solver's bound on one of its graphs.
    fn bounds(&self, run: &Record) -> Vec<Expectation> {
        let is_bounded = Table::ALL[0].has(run) && run.setting("no-bound") != Some("true");
        let optimum = rows_for(run)
            .first()
            .and_then(|row| row.fval)
            .filter(|_| is_bounded);
        let slack = 1.001 + run.tol.filter(|_| run.off_protocol).unwrap_or(0.0);
        let expectations = [
            expect(
                "upper_bound",
                optimum.map(|fval| -(fval + 0.1) / 4.0),
                Tolerance::Above,
                PROOF,
            ),
            expect(
                "upper_bound",
                optimum
                    .filter(|_| run.is_converged())
                    .map(|fval| -fval / 4.0 * slack),
                Tolerance::Below,
                PROOF,
            ),
            expect("certified", optimum.map(|_| 1.0), Tolerance::Exactly, PROOF),
        ];
        expectations.into_iter().flatten().collect()
    }

    fn consistency(&self, run: &Record) -> Vec<Expectation> {
        repetition::consistency(run)
    }

    fn repetition(&self, run: &Record, earlier: Earlier) -> Vec<Expectation> {
        repetition::from_earlier(
            run,
            earlier,
            quality(run, earlier.run.fval, earlier.run.own_figure("rmse"), false),
        )
    }
}
