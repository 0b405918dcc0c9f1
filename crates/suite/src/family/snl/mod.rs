//! Runs of sensor network localization. The true positions stay here, and reach no solver.

mod account;

use account::Account;

use crate::Result;
use crate::digest::digest;
use crate::error::ensure;
use crate::family::policy::Policy;
use crate::input::{GeneratedNetwork, NetworkFile, NetworkRecipe, Start};
use crate::linalg::{Matrix, memory};
use crate::problem::snl::{
    self, AnchorRanges, Corrections, Diagnosis, LIFTED_RANK, Located, Loss, Model, Node, Rivals, Settings,
};
use crate::record::Record;
use crate::record::drawing::MAX_DRAWN_SENSORS;
use crate::run::{Entrant, Outcome, Route, Run, RunSettings, Runnable, Stages};
use crate::solver::{Objective, Status};
use crate::task::model::ModelData;

const POLICY: Policy = Policy {
    experiment: "snl",
    tolerance: 1e-5,
    iterations: 10_000,
    outer_iterations: 10_000,
    excess_allowed: 0.5,
    has_local_minima: true,
};

#[derive(Clone)]
pub struct SnlInstance {
    pub name: String,
    pub file: std::rc::Rc<NetworkFile>,
    pub settings: Settings,
    /// The rank of the first stage, for a warm start.
    pub warm_rank: Option<usize>,
    pub lambda: Option<f64>,
}

impl SnlInstance {
    pub fn name(recipe: NetworkRecipe) -> String {
        let paper = NetworkRecipe::paper(recipe.sensors);
        let departures = [
            (recipe.dimension != paper.dimension).then(|| format!(" dim={}", recipe.dimension)),
            (recipe.noise != paper.noise).then(|| format!(" noise={}", recipe.noise)),
            (recipe.seed != paper.seed).then(|| format!(" seed={}", recipe.seed)),
        ];
        departures.into_iter().flatten().fold(format!("n={}", recipe.sensors), |name, departure| name + &departure)
    }

    pub fn generated(recipe: NetworkRecipe, warm_start: bool) -> Result<Self> {
        let GeneratedNetwork { network, truth, radio_range, .. } = recipe.generate()?;
        let mut settings = Settings::default();
        (settings.anchor_ranges, settings.radio_range) = (AnchorRanges::Exact, Some(radio_range));
        Ok(Self {
            name: Self::name(recipe),
            file: NetworkFile::generated(network, truth).into(),
            settings,
            warm_rank: warm_start.then_some(LIFTED_RANK),
            lambda: None,
        })
    }

    /// The seed's start in `rank` dimensions, with the user's in its leading columns.
    fn first_point(model: &Model, rank: usize, settings: &RunSettings) -> Result<Matrix> {
        let random = model.random_start(rank, settings.seed);
        let Some(given) = &settings.start else { return Ok(random) };
        let given = model.point(given).map_err(|error| crate::Error::in_file("--init", error.to_string()))?;
        ensure!(given.cols() <= rank, "--init has {} columns, but this run starts in {rank} dimensions", given.cols());
        Ok(Matrix::from_fn(random.rows(), rank, |i, j| given.row(i).get(j).copied().unwrap_or(random[(i, j)])))
    }

    fn start_rank(&self, solver: &Entrant) -> usize {
        self.warm_rank.filter(|_| !solver.is_auto()).unwrap_or(self.file.network.dimension())
    }

    /// The settings under which a solver works. Only `auto` discounts ranges, or knows more than them.
    fn settings_of(&self, solver: &Entrant, run: &RunSettings) -> Settings {
        let mut own = self.settings.clone();
        (own.seed, own.options.cancellation) = (run.seed, run.cancellation.clone());
        if !solver.is_auto() {
            (own.loss, own.radio_range) = (Loss::Squared, None);
        }
        own
    }

    fn solve(
        &self,
        model: &Model,
        solver: &Entrant,
        settings: &RunSettings,
        stages: &mut Stages,
    ) -> Result<(Located, Option<Corrections>)> {
        let session = &mut stages.session;
        let start = Self::first_point(model, self.start_rank(solver), settings)?;
        session.restart_clock();
        let solution = match solver {
            Entrant::Route(Route::Auto) => {
                let own = self.settings_of(solver, settings);
                return snl::locate(model, &own, settings.start.is_some().then_some(start), session);
            }
            #[cfg(feature = "constrained")]
            Entrant::Route(Route::Sqp) => {
                snl::constrained::solve(model, start, snl::constrained::Algorithm::Sqp, session)
            }
            #[cfg(feature = "constrained")]
            Entrant::Route(Route::Ipm) => {
                snl::constrained::solve(model, start, snl::constrained::Algorithm::InteriorPoint, session)
            }
            _ => snl::solve_in_stages(
                model,
                (start, self.warm_rank.is_some()),
                session.options.tolerance,
                |objective, start, tolerance| stages.minimize(ModelData::Snl(model), objective, start, tolerance),
            ),
        };
        Ok((Located { solution: solution?, guessed_radio_range: None, rivals: Rivals::default() }, None))
    }
}

impl Runnable for SnlInstance {
    fn identity(&self) -> Record {
        let (network, m1) = (&self.file.network, self.file.network.anchor_range_count());
        let mut identity = POLICY.identity(&self.name, network.sensor_count());
        identity.error_figure = Some("rmse".into());
        identity
            .figures
            .set("m1", m1)
            .set("m2", network.ranges().len() - m1)
            .set("warm_start", self.warm_rank.is_some());
        identity.figures.set("lambda", self.lambda.unwrap_or(0.1 / identity.n as f64)).set("warm_rank", self.warm_rank);
        identity
    }

    fn auto_revision(&self) -> u32 {
        5
    }

    fn hash(&self) -> String {
        let network = &self.file.network;
        let node = |node| match node {
            Node::Sensor(i) => 2 * i as u64,
            Node::Anchor(k) => 2 * k as u64 + 1,
        };
        let ranges = network
            .ranges()
            .iter()
            .flat_map(|range| [node(range.ends[0]), node(range.ends[1]), range.distance.to_bits()]);
        digest(ranges.chain(network.anchors().bits()))
    }

    fn start(&self, given: &Start) -> Result<Matrix> {
        let ids = (0..self.file.network.sensor_count()).map(|i| self.file.id(Node::Sensor(i)));
        given.matrix(ids, ("id,x,y[,z]", true), |name| ["x", "y", "z"].contains(&name))
    }

    fn admit(&self, solver: &Entrant, settings: &RunSettings) -> Result<()> {
        let (sensors, rank) = (self.file.network.sensor_count(), self.start_rank(solver));
        if settings.start.is_some() {
            Self::first_point(&Model::new(&self.file.network, self.settings.anchor_ranges)?, rank, settings)?;
        }
        let knows_more = self.settings.side.is_some() || self.settings.height.is_some();
        ensure!(solver.is_auto() || !knows_more, "only auto uses --side and --height");
        let calibrates = self.settings.forces_calibration() || !self.file.network.known.is_empty();
        ensure!(
            solver.is_auto() || !calibrates,
            "only auto uses --calibrate, --loss nlos and anchors that are known in part"
        );
        if solver.is_constrained() {
            ensure!(cfg!(feature = "constrained"), "sqp and ipm need a build with the `constrained` feature");
            ensure!(self.warm_rank.is_none(), "sqp and ipm start cold; leave out --warm-start");
            let limit = snl::MAX_CONSTRAINED_SENSORS;
            ensure!(
                sensors <= limit,
                "sqp and ipm factor a matrix over all sensors at each step, and take at most {limit} sensors, not {sensors}"
            );
        } else if !solver.is_auto() {
            ensure!(
                (self.file.network.dimension()..=24).contains(&rank),
                "--warm-rank must be from the dimension up to 24, not {rank}"
            );
            memory::ensure_fits(solver.matrices()?, sensors, rank)?;
        }
        Ok(())
    }

    fn run(&self, mut run: Run) -> Result<Outcome> {
        let (network, settings, solver) = (&self.file.network, run.settings, run.entrant);
        let mut model =
            if solver.is_auto() { Model::by_name } else { Model::new }(network, self.settings.anchor_ranges)?;
        model.lambda = self.lambda;
        let solve = |stages: &mut Stages| {
            let (Located { solution, guessed_radio_range, rivals }, corrections) =
                self.solve(&model, solver, settings, stages)?;
            Ok((solution, (guessed_radio_range, rivals, corrections)))
        };
        let (timed, (guessed_radio_range, rivals, corrections)) = run.timed(self, POLICY.protocol(), solve)?.split();
        let mut outcome = timed.into_outcome();
        if settings.is_repeat {
            return Ok(outcome);
        }
        outcome.measure_feasibility(model.objective(network.dimension())?.manifold());
        if outcome.record.is_failed() {
            return Ok(outcome);
        }
        let positions = model.positions(&outcome.factor);
        let RunSettings { wants_every_field, wants_table, wants_residuals, wants_plot, .. } = *settings;
        let is_shown = wants_every_field
            || wants_table
            || wants_residuals
            || wants_plot
            || solver.is_auto()
            || !network.in_paper_units;
        let own = self.settings_of(solver, settings);
        let is_stopped = outcome.record.is_interrupted()
            || (settings.limits_whole_run && outcome.record.status == Some(Status::MaxTime));
        let is_unexamined = is_shown && is_stopped && network.sensor_count() > snl::QUICK_SENSORS && !wants_residuals;
        outcome.warnings.extend(is_unexamined.then(|| {
            "the run was stopped, and there was no time to examine its positions; any of them may be far off".into()
        }));
        let diagnosis = if is_shown && !is_unexamined {
            Diagnosis::new(&model, &own, &outcome.factor, &rivals, corrections)?
        } else {
            Diagnosis::of_structure(&model, &own)
        };
        let account = Account { file: &self.file, positions: &positions, diagnosis: &diagnosis, settings: &own };

        outcome.record.figures.set("rmse", self.file.truth.as_ref().and_then(|truth| network.rmse(&positions, truth)));
        outcome.record.figures.set("unlocalizable", model.unlocalizable());
        outcome.record.figures.set("noise", diagnosis.noise);
        outcome.record.figures.set(
            "flagged",
            (!is_unexamined).then(|| diagnosis.sensors.iter().filter(|sensor| sensor.flag.is_some()).count()),
        );
        account.complete(&mut outcome.record.figures);
        let mut notes = account.notes();
        notes.extend(guessed_radio_range.map(|range| {
            format!("the ranges fit badly, so auto assumed in its search that sensors with no range between them are {range:.4} apart or more; give --radio-range if you know it")
        }));
        if solver.is_auto() {
            // `auto` does not minimise `fval`, and is the more accurate for it.
            outcome.rank_by = f64::NEG_INFINITY;
            let used = self.settings.radio_range.filter(|_| network.in_paper_units);
            notes.extend(used.map(|range| {
                format!("auto also uses the generator's radio range, {range:.4}, which the other solvers do not")
            }));
        }
        Ok(Outcome {
            table: settings.wants_table.then(|| account.positions_table()),
            residuals: settings.wants_residuals.then(|| account.residuals_table()),
            drawing: (settings.wants_plot || network.sensor_count() <= MAX_DRAWN_SENSORS).then(|| account.drawing()),
            warnings: [std::mem::take(&mut outcome.warnings), account.warnings()].concat(),
            notes,
            factor: positions.clone(),
            ..outcome
        })
    }
}
