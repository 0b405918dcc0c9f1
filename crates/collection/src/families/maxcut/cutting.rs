//! The runs on one graph: from the relaxation's point to a cut, a bound and the residues.

use std::sync::{Arc, Mutex, PoisonError};

use rdrsom_core::linalg::memory;
use rdrsom_core::solver::{Session, Solution, Status};
use rdrsom_core::{Matrix, Result};
use rdrsom_problems::input::GraphFile;
use rdrsom_problems::problem::maxcut::{self, Bound, Cut, Graph, MaxCut, Residues, Settings};

use crate::assessment::{Assessment, Ending, Request};

/// At the paper's tolerance a solve that reaches the optimum has a far smaller gap.
const SADDLE_GAP: f64 = 1e-3;
/// Beyond this many edges even the primal residues take longer than a run that was stopped may.
const QUICK_EDGES: usize = 500_000;

/// What a run that ended with a point has found.
pub(crate) struct Found {
    pub(crate) cut: Cut,
    pub(crate) bound: Option<Bound>,
    pub(crate) optimal: bool,
    residues: Option<Residues>,
}

#[derive(Clone)]
struct Search {
    seed: u64,
    cut: Cut,
    is_optimal: bool,
}

pub(crate) struct Cutting {
    pub(crate) file: Arc<GraphFile>,
    pub(crate) settings: Settings,
    pub(crate) start: Option<Arc<Matrix>>,
    /// The latest seed's search for a cut, which the runs of all solvers but `auto` share.
    searched: Mutex<Option<Search>>,
}

impl Cutting {
    /// A `start` of one column is a cut, whose sides are 0 and 1, or two signs.
    pub(crate) fn new(
        file: Arc<GraphFile>,
        settings: Settings,
        mut start: Option<Matrix>,
    ) -> Result<Self> {
        if let Some(sides) = start.take_if(|start| start.cols() == 1 && start.is_finite()) {
            let rank = settings.rank.unwrap_or(file.graph.paper_rank());
            memory::ensure_fits(4, sides.rows(), rank)?;
            let sign = |i: usize| if sides[(i, 0)] > 0.0 { 1.0 } else { -1.0 };
            start = Some(Matrix::from_fn(sides.rows(), rank, |i, j| {
                f64::from(j == 0) * sign(i)
            }));
        }
        Ok(Self {
            file,
            settings,
            start: start.map(Arc::new),
            searched: Mutex::default(),
        })
    }

    pub(crate) fn graph(&self) -> &Graph {
        &self.file.graph
    }

    pub(crate) fn rank(&self) -> usize {
        self.settings
            .rank
            .or(self.start.as_deref().map(Matrix::cols))
            .unwrap_or(self.graph().paper_rank())
    }

    /// What to tell of an answer that is not proved to be the best.
    pub(crate) fn advice(&self) -> String {
        let effort = (10.0 * self.settings.effort).max(1.0);
        format!("the answer is not proved to be the best; --cut-effort {effort} searches longer")
    }

    fn settings_for(&self, request: &Request) -> Settings {
        let mut settings = self.settings.clone();
        settings.seed = request.seed;
        settings.options.cancellation = request.cancellation.clone();
        settings
    }

    /// The better of the shared search's cut and a quick rounding of this run's own factor.
    fn best_cut(&self, settings: &Settings, x: &Matrix) -> Result<Search> {
        let mut searched = self.searched.lock().unwrap_or_else(PoisonError::into_inner);
        let mut best = match searched
            .take()
            .filter(|search| search.seed == settings.seed)
        {
            Some(search) => search,
            None => {
                let (cut, is_optimal) = maxcut::search_cut(self.graph(), settings)?;
                Search {
                    seed: settings.seed,
                    cut,
                    is_optimal,
                }
            }
        };
        *searched = Some(best.clone());
        if !best.is_optimal {
            let own = maxcut::round_factor(self.graph(), x, settings.seed);
            if own.weight > best.cut.weight {
                best.cut = own;
            }
        }
        Ok(best)
    }

    /// Of a run under the protocol.
    pub(crate) fn assess(
        &self,
        ending: &Ending,
        request: &Request,
    ) -> Result<(Assessment, Option<Found>)> {
        let graph = self.graph();
        let solution = ending.solution;
        let mut assessment = Assessment::default();
        // An outside solver's point has since been moved onto the manifold.
        let resp = ending
            .returned_infeasibility
            .map(|norm| norm / (1.0 + (graph.vertex_count() as f64).sqrt()));
        assessment.figures.set("resp", resp);
        if request.is_repeat
            || ending.is_failed
            || matches!(
                solution.status,
                Status::Interrupted | Status::NumericalError
            )
        {
            self.add_figures(solution, None, &mut assessment);
            return Ok((assessment, None));
        }
        let mut settings = self.settings_for(request);
        settings.options.max_time = request.time_left().map(|left| left.mul_f64(0.75));
        let (mut residues, bound) =
            MaxCut::new(graph, self.rank())?.examine(solution.x.clone(), &settings)?;
        residues.resp = resp.unwrap_or(residues.resp);
        let had_time = !request.cancellation.is_cancelled()
            && (request.time_limit.is_none() || residues.resd.is_some());
        if solution.status == Status::Converged
            && settings.proves_bound
            && bound.gap > SADDLE_GAP
            && had_time
        {
            assessment.warnings.push(format!(
                "{} stopped where its gradient vanishes, but its value is not the optimum: the gap is {:.1e}. A start of \
                 ±1 or too low a rank ends at such a saddle, and a loose --tol short of the optimum; try --solver auto",
                request.solver, bound.gap
            ));
        }
        settings.options.max_time = request.time_left();
        let Search {
            cut, is_optimal, ..
        } = self.best_cut(&settings, &solution.x)?;
        let optimal = is_optimal || cut.is_proved_optimal(graph, bound.upper_bound);
        assessment
            .figures
            .set("resd_estimated", residues.resd.map(|_| false));
        let found = Found {
            cut,
            bound: settings.proves_bound.then_some(bound),
            optimal,
            residues: Some(residues),
        };
        self.add_figures(solution, Some(&found), &mut assessment);
        Ok((assessment, Some(found)))
    }

    pub(crate) fn auto(
        &self,
        request: &Request,
        session: &mut Session,
    ) -> Result<(Solution, Assessment, Found)> {
        let graph = self.graph();
        let mut settings = self.settings_for(request);
        if request.is_repeat {
            settings.effort = 0.0;
        }
        let answer = maxcut::auto(graph, &settings, self.start.as_deref(), session)?;
        let solution = answer.relaxation;
        let (negative_norm, is_estimated) = answer.negative_norm.unzip();
        let has_time = graph.edge_count() < QUICK_EDGES
            || !matches!(solution.status, Status::MaxTime | Status::Interrupted);
        let residues = (request.wanted.every_figure && has_time)
            .then(|| Residues::new(graph, &solution.x, solution.cost, negative_norm));
        let mut assessment = Assessment::default();
        assessment
            .figures
            .set("resd_estimated", residues.and(is_estimated));
        if answer.is_search_cut_short && solution.status == Status::Converged {
            assessment.notes.push(
                "the time limit ended the search for a better answer before its budget did".into(),
            );
        }
        let bound = settings.proves_bound.then_some(answer.bound);
        let found = Found {
            cut: answer.cut,
            bound,
            optimal: answer.optimal,
            residues,
        };
        self.add_figures(&solution, Some(&found), &mut assessment);
        Ok((solution, assessment, found))
    }

    fn add_figures(&self, solution: &Solution, found: Option<&Found>, assessment: &mut Assessment) {
        let figures = &mut assessment.figures;
        figures
            .set("rank", solution.x.cols())
            .set("sdp_value", self.graph().sdp_value(solution.cost));
        assessment.rank_by = Some(found.map_or(f64::INFINITY, |found| -found.cut.weight));
        let Some(Found {
            cut,
            bound,
            optimal,
            residues,
        }) = found
        else {
            return;
        };
        figures
            .set("cut", cut.weight)
            .set("optimal", *optimal)
            .set("certified", bound.is_some());
        if let Some(residues) = residues {
            figures
                .set("resp", residues.resp)
                .set("resd", residues.resd);
            figures
                .set("pdgap", residues.pdgap)
                .set("residue", residues.residue());
        }
        if let Some(Bound {
            upper_bound,
            gap,
            proof,
            ..
        }) = *bound
        {
            figures
                .set("upper_bound", upper_bound)
                .set("gap", gap)
                .set("proof", proof.to_string());
            figures.set(
                "cut_gap",
                (upper_bound - cut.weight) / self.graph().gap_unit(upper_bound),
            );
        }
    }
}
