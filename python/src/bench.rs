//! The benchmark suite on Python's problems and solvers.

use std::cell::Cell;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use numpy::PyReadonlyArray2;
use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use rdrsom::Matrix;
use rdrsom::bench::{self, Case, Family, Instance, ReferenceKind, Size, Solver, Suite};
use rdrsom::solver::Options;
use rdrsom_collection::{Choice, families_named, instance_of};
use rdrsom_suite::store::folder::Folder;

use crate::callbacks::{Request, Space};
use crate::guard::Guard;
use crate::running::{SIGNAL_PERIOD, limit_time, raised};
use crate::task::Task;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct OwnProblem {
    name: String,
    request: Request,
    optimum: Option<f64>,
    /// From a seed to the start's parts.
    start: Option<Py<PyAny>>,
    tolerance: f64,
    gap_allowed: Option<f64>,
    has_local_minima: bool,
}

/// A family of that one instance, at every size.
struct Single<'a> {
    own: &'a OwnProblem,
    space: &'a Space<'a>,
    guard: &'a Guard,
}

impl Family for Single<'_> {
    fn name(&self) -> &str {
        &self.own.name
    }

    fn cases(&self, _: Size) -> Vec<Case> {
        vec![Case::default()]
    }

    fn build(&self, _: &Case) -> rdrsom::Result<Instance<'_>> {
        let &Self { own, space, guard } = self;
        let mut instance = Instance::new(own.request.problem(space, guard)?);
        let mut protocol = instance.protocol();
        protocol.tolerance = bench::Tolerance::Relative(own.tolerance);
        protocol.gap_allowed = own.gap_allowed.unwrap_or(protocol.gap_allowed);
        protocol.has_local_minima = own.has_local_minima;
        instance = instance.with_protocol(protocol);
        if let Some(optimum) = own.optimum {
            instance = instance.with_optimum(ReferenceKind::ClosedForm, optimum);
        }
        let Some(start) = &own.start else {
            return Ok(instance);
        };
        Ok(instance.with_start(move |seed| {
            let mut x = space.zeros();
            guard.call(|py| {
                space.import(&start.bind(py).call1((seed,))?.extract::<Vec<_>>()?, &mut x)
            });
            x
        }))
    }
}

#[derive(FromPyObject)]
enum ListedSolver {
    BuiltIn(String),
    Own(Written),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Written {
    name: String,
    parameters: Vec<(String, String)>,
    language: String,
    /// From a native task to a point.
    function: Py<PyAny>,
}

struct Function {
    written: Written,
    guard: Arc<Guard>,
}

impl Solver for Function {
    fn name(&self) -> &str {
        &self.written.name
    }

    fn parameters(&self) -> Vec<(String, String)> {
        self.written.parameters.clone()
    }

    fn language(&self) -> &str {
        &self.written.language
    }

    fn solve(&self, task: &bench::Task) -> rdrsom::Result<Matrix> {
        Python::attach(|py| {
            let call = |lent: &Bound<Task>| {
                Ok(self
                    .written
                    .function
                    .bind(py)
                    .call1((lent,))?
                    .extract::<PyReadonlyArray2<f64>>()?
                    .as_array()
                    .into())
            };
            self.guard
                .deferring(|| Task::lend(py, task, &self.guard, call))
                .map_err(|error: PyErr| {
                    let traceback = error
                        .traceback(py)
                        .and_then(|traceback| traceback.format().ok())
                        .unwrap_or_default();
                    let kind = error
                        .get_type(py)
                        .name()
                        .map(|name| name.to_string())
                        .unwrap_or_default();
                    let text = format!("it raised {kind}\n{traceback}{error}");
                    // Ctrl-C and an exit are meant for the whole suite.
                    if !error.is_instance_of::<PyException>(py) {
                        self.guard.stop(error);
                    }
                    rdrsom::Error::Invalid(text)
                })
        })
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Plan {
    families: Vec<String>,
    problems: Vec<OwnProblem>,
    solvers: Vec<ListedSolver>,
    size: String,
    cases: Vec<String>,
    data: Vec<String>,
    precondition: bool,
    instance_seed: u32,
    tolerance: Option<f64>,
    max_evaluations: Option<usize>,
    seed: u64,
    seeds: usize,
    repeat: usize,
    max_time: Option<f64>,
    max_iterations: Option<usize>,
    reuse: bool,
    out: Option<PathBuf>,
}

/// Returns each record as JSON. The runs stay on the caller's thread, where autodiff keeps its state and signals arrive.
#[pyfunction]
pub(crate) fn run_suite(py: Python<'_>, plan: Plan) -> PyResult<Vec<String>> {
    let guard = Arc::new(Guard::default());
    let mut limits = Options::default();
    limit_time(&mut limits, plan.max_time)?;
    let records = py.detach(|| {
        let spaces = plan
            .problems
            .iter()
            .map(|own| own.request.space(&guard))
            .collect::<rdrsom::Result<Vec<_>>>()?;
        let mut suite = Suite::new()
            .size(plan.size.parse()?)
            .seeds(plan.seed, plan.seeds)
            .repeats(plan.repeat);
        suite = plan
            .families
            .iter()
            .fold(suite, |suite, name| suite.standard_family(name));
        suite = plan
            .problems
            .iter()
            .zip(&spaces)
            .fold(suite, |suite, (own, space)| {
                suite.family(Single {
                    own,
                    space,
                    guard: &guard,
                })
            });
        suite = plan
            .solvers
            .into_iter()
            .fold(suite, |suite, listed_solver| match listed_solver {
                ListedSolver::BuiltIn(name) => suite.built_in_solver(&name),
                ListedSolver::Own(written) => suite.solver(Function {
                    written,
                    guard: guard.clone(),
                }),
            });
        suite = limits.max_time.into_iter().fold(suite, Suite::max_time);
        suite = plan
            .max_iterations
            .into_iter()
            .fold(suite, Suite::max_iterations);
        suite = plan
            .max_evaluations
            .into_iter()
            .fold(suite, Suite::max_evaluations);
        suite = plan
            .tolerance
            .into_iter()
            .fold(suite, Suite::tolerance)
            .instance_seed(plan.instance_seed);
        suite = plan.data.iter().fold(suite, |suite, file| suite.data(file));
        suite = if plan.precondition {
            suite.preconditioned()
        } else {
            suite
        };
        for case in &plan.cases {
            suite = suite.case(case.parse()?);
        }
        suite = if plan.reuse { suite.reusing() } else { suite };
        let polled = Cell::new(Instant::now());
        let guard = &guard;
        let poll = move |_: &_| {
            if polled.get().elapsed() >= SIGNAL_PERIOD {
                polled.set(Instant::now());
                guard.call(|_| Ok(()));
            }
        };
        suite
            .cancellation(guard.cancellation.clone())
            .observer(poll)
            .run_in(plan.out.as_deref())
    });
    guard.check()?;
    Ok(records
        .map_err(raised)?
        .iter()
        .map(|record| serde_json::Value::from(record.fields()).to_string())
        .collect())
}

fn standard_family(name: &str) -> PyResult<&'static dyn Family> {
    Ok(families_named(&[name]).map_err(raised)?[0])
}

pub(crate) fn standard_instance(family: &str, case: &str) -> PyResult<Instance<'static>> {
    instance_of(standard_family(family)?, &case.parse().map_err(raised)?).map_err(raised)
}

/// Each instance's case and its name.
#[pyfunction]
pub(crate) fn standard_cases(
    family: &str,
    size: &str,
    cases: Vec<String>,
    instance_seed: u32,
) -> PyResult<Vec<(String, String)>> {
    let family = standard_family(family)?;
    let cases = cases
        .iter()
        .map(|case| case.parse())
        .collect::<rdrsom::Result<_>>()
        .map_err(raised)?;
    let choice = Choice {
        size: size.parse().map_err(raised)?,
        cases,
        instance_seed,
    };
    let cases = choice.cases_of(family).map_err(raised)?;
    Ok(cases
        .iter()
        .map(|case| (case.to_string(), family.label(case).to_string()))
        .collect())
}

/// No task holds it, so that no solver can reach it.
#[pyfunction]
pub(crate) fn standard_optimum(family: &str, case: &str) -> PyResult<Option<f64>> {
    Ok(standard_instance(family, case)?.reference().optimum)
}

/// The families that `rdrsom bench` runs.
#[pyfunction]
pub(crate) fn family_names() -> Vec<&'static str> {
    Suite::standard_family_names()
}

/// Each run that a folder holds, packed or not, as JSON.
#[pyfunction]
pub(crate) fn saved_runs(folder: PathBuf) -> PyResult<Vec<String>> {
    let runs = Folder::at(&folder).saved_runs().map_err(raised)?;
    let as_json = |saved| {
        serde_json::to_string(saved).map_err(|error| PyException::new_err(error.to_string()))
    };
    runs.iter().map(as_json).collect()
}
