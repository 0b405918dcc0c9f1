//! The paper's one-dimensional Kohn-Sham energy, on the Stiefel manifold.

use std::sync::Arc;

use rdrsom_core::solver::Objective;
use rdrsom_core::{Matrix, Result};
use rdrsom_problems::formats::writing::{csv_number, csv_text};
use rdrsom_problems::input::Start;
use rdrsom_problems::problem::kohn_sham::KohnSham;

use crate::assessment::{Assessment, Ending, Request};
use crate::digest::digest;
use crate::export::{Export, Exported};
use crate::family::{Case, Family, Size};
use crate::figures::Figures;
use crate::identity::{Identity, Label};
use crate::instance::Instance;
use crate::protocol::Protocol;
use crate::route::Route;
use crate::stage::OwnedStage;
use crate::standard::{Cases, cases_of};

pub const NAME: &str = "kohn-sham";
const CASES: Cases = [
    ["n=100 r=5", "n=200 r=16"],
    ["n=1000 r=10", "n=1000 r=40"],
    ["n=10000 r=20", "n=10000 r=50"],
];

pub(super) struct Orbitals;

impl Family for Orbitals {
    fn name(&self) -> &str {
        NAME
    }

    fn summary(&self) -> &str {
        "A one-dimensional Kohn-Sham energy, on the Stiefel manifold"
    }

    fn cases(&self, size: Size) -> Vec<Case> {
        cases_of(&CASES, size)
    }

    fn build(&self, case: &Case) -> Result<Instance<'_>> {
        instance(case.count("n")?, case.count("r")?, 1.0, None)
    }
}

pub fn name(sites: usize, rank: usize, alpha: f64) -> String {
    if alpha == 1.0 {
        format!("n={sites} r={rank}")
    } else {
        format!("n={sites} r={rank} alpha={alpha}")
    }
}

fn orbitals_table(x: &Matrix) -> String {
    let orbitals = (1..=x.cols()).map(|j| format!("orbital{j}"));
    let header: Vec<String> = ["site".to_string()].into_iter().chain(orbitals).collect();
    let row = |i: usize| {
        [(i + 1).to_string()]
            .into_iter()
            .chain(x.row(i).iter().map(|&value| csv_number(value)))
    };
    csv_text(&header, (0..x.rows()).map(row))
}

fn assess(problem: &KohnSham, ending: &Ending, request: &Request) -> Assessment {
    let table =
        (request.wanted.table && !ending.is_failed).then(|| orbitals_table(&ending.solution.x));
    Assessment {
        table,
        ..ending.feasibility_on(problem.manifold())
    }
}

pub fn instance(
    sites: usize,
    rank: usize,
    alpha: f64,
    start: Option<&Start>,
) -> Result<Instance<'static>> {
    let problem = Arc::new(KohnSham::new(sites, rank, alpha)?);
    let read = |start: &Start| {
        let ids = (1..=sites).map(|site| site.to_string());
        start
            .matrix(ids, ("site,orbital1,...", false), |name| {
                name.starts_with("orbital")
            })
            .map(Arc::new)
    };
    let start = start.map(read).transpose()?;
    let identity = Identity {
        family: NAME.into(),
        label: Label::new(name(sites, rank, alpha)),
        n: sites,
        hash: digest([alpha.to_bits()]),
        start_hash: None,
        figures: Figures::declared("rank pfeas").with("rank", rank),
    };
    let auto = Route::new("auto", {
        let problem = problem.clone();
        let start = start.clone();
        move |request, session| {
            let solution = problem.auto(start.as_deref().cloned(), request.seed, session)?;
            let assessment = assess(&problem, &Ending::at(&solution), request);
            Ok((solution, assessment))
        }
    });
    Instance::staged(identity, move || {
        Ok(vec![OwnedStage::new(KohnSham::new(sites, rank, alpha)?)])
    })
    .with_protocol(Protocol {
        max_outer_iterations: 1000,
        ..Protocol::of_paper(1e-4, 10_000, 1e-3)
    })
    .with_assessment(move |ending, request| Ok(assess(&problem, ending, request)))
    .with_route(auto)
    .with_export(move || Ok(Export::new(NAME).with_parameter("alpha", alpha)))
    .with_given_start(start, (sites, rank))
}

pub(crate) fn open(exported: &Exported) -> Result<Instance<'static>> {
    let [sites, rank] = exported.shape;
    Ok(Instance::new(KohnSham::new(
        sites,
        rank,
        exported.parameter("alpha")?,
    )?))
}
