//! Runs of sensor network localization. The true positions stay here, and reach no solver.

use crate::Result;
use crate::error::ensure;
use crate::experiment::document::csv_number;
use crate::experiment::drawing::Drawing;
use crate::experiment::record::{Experiment, Record, finite};
use crate::experiment::run::{Instance, Outcome, Protocol, Run, RunSettings, SolutionTable};
use crate::experiment::solver::Solver;
use crate::input::{GeneratedNetwork, NetworkFile, NetworkRecipe};
use crate::linalg::{Matrix, memory};
use crate::problem::snl::{self, AnchorRanges, Diagnosis, Flag, LIFTED_RANK, Model, Node, Settings};
use crate::solver::{Objective, Session, Solution};

const PROTOCOL: Protocol = Protocol { tolerance: 1e-5, iterations: 10_000, trust_region_iterations: 10_000 };

pub(crate) struct SnlInstance {
    pub(crate) name: String,
    pub(crate) file: NetworkFile,
    pub(crate) settings: Settings,
    pub(crate) warm_start: bool,
}

impl SnlInstance {
    pub(crate) fn name(recipe: NetworkRecipe) -> String {
        let paper = NetworkRecipe::paper(recipe.sensors);
        let departures = [
            (recipe.dimension != paper.dimension).then(|| format!(" dim={}", recipe.dimension)),
            (recipe.noise != paper.noise).then(|| format!(" noise={}", recipe.noise)),
            (recipe.seed != paper.seed).then(|| format!(" seed={}", recipe.seed)),
        ];
        departures.into_iter().flatten().fold(format!("n={}", recipe.sensors), |name, departure| name + &departure)
    }

    pub(crate) fn generated(recipe: NetworkRecipe, warm_start: bool) -> Result<Self> {
        let GeneratedNetwork { network, truth, radio_range } = recipe.generate()?;
        let anchor_ids = (1..=network.anchors().rows()).map(|k| format!("A{k}")).collect();
        let settings =
            Settings { anchor_ranges: AnchorRanges::Exact, radio_range: Some(radio_range), ..Settings::default() };
        Ok(Self {
            name: Self::name(recipe),
            file: NetworkFile { network, anchor_ids, truth: Some(truth), notes: Vec::new() },
            settings,
            warm_start,
        })
    }

    pub(crate) fn id(&self, node: Node) -> String {
        match node {
            Node::Sensor(i) => self.file.network.list_sensors(&[i]),
            Node::Anchor(k) => self.file.anchor_ids[k].clone(),
        }
    }

    /// The seed's start in `rank` dimensions, with the user's in its leading columns.
    fn start(model: &Model, rank: usize, settings: &RunSettings) -> Result<Matrix> {
        let random = model.random_start(rank, settings.seed);
        let Some(given) = &settings.start else { return Ok(random) };
        let given = model.point(given).map_err(|error| crate::Error::in_file("--init", error.to_string()))?;
        ensure!(given.cols() <= rank, "--init has {} columns, but this run starts in {rank} dimensions", given.cols());
        Ok(Matrix::from_fn(random.rows(), rank, |i, j| given.row(i).get(j).copied().unwrap_or(random[(i, j)])))
    }

    fn start_rank(&self, solver: Solver) -> usize {
        if self.warm_start && solver != Solver::Auto { LIFTED_RANK } else { self.file.network.dimension() }
    }

    /// The solution, and the radio range if `auto` guessed one.
    fn solve(
        &self,
        model: &Model,
        solver: Solver,
        settings: &RunSettings,
        session: &mut Session,
    ) -> Result<(Solution, Option<f64>)> {
        let start = Self::start(model, self.start_rank(solver), settings)?;
        session.restart_clock();
        let solution = match solver {
            Solver::Auto => {
                let own = Settings { seed: settings.seed, ..self.settings.clone() };
                return snl::auto(model, &own, settings.start.is_some().then_some(start), session);
            }
            #[cfg(feature = "constrained")]
            Solver::Sqp => snl::constrained::solve(model, start, snl::constrained::Algorithm::Sqp, session),
            #[cfg(feature = "constrained")]
            Solver::Ipm => snl::constrained::solve(model, start, snl::constrained::Algorithm::InteriorPoint, session),
            _ if self.warm_start => snl::solve_warm(model, start, solver.method(settings.past_steps)?, session),
            _ => snl::solve_cold(model, start, solver.method(settings.past_steps)?, session),
        };
        Ok((solution?, None))
    }

    fn warnings(&self, diagnosis: &Diagnosis) -> Vec<String> {
        let network = &self.file.network;
        let held_by = if network.anchors().rows() == 0 { "the largest group" } else { "every anchor" };
        let flat = if network.dimension() == 2 { "collinear" } else { "coplanar" };
        let mut notes: Vec<String> = [
            (diagnosis.flagged(Flag::CutOff), format!("are cut off from {held_by} and left out")),
            (diagnosis.flagged(Flag::TooFewRanges), "have too few ranges to fix their position".into()),
            (diagnosis.mirrorable.clone(), format!("reach only {flat} anchors, so a mirror image fits as well")),
        ]
        .iter()
        .filter(|(sensors, _)| !sensors.is_empty())
        .map(|(sensors, what)| format!("{} sensor(s) {what}: {}", sensors.len(), network.list_sensors(sensors)))
        .collect();
        if !network.in_paper_units {
            let listed = diagnosis.worst_ranges.iter().map(|misfit| {
                let [a, b] = misfit.range.ends.map(|end| self.id(end));
                format!("\n  {a} to {b}: measured {}, fitted {:.6}", misfit.range.distance, misfit.fitted)
            });
            notes.push(format!("the worst-fitting ranges:{}", listed.collect::<String>()));
        }
        notes
    }

    fn table(&self, positions: &Matrix, diagnosis: &Diagnosis) -> SolutionTable {
        let row = |(i, fit): (usize, &snl::SensorFit)| {
            let flag = fit.flag.map_or("", |flag| if flag == Flag::CutOff { "cut_off" } else { "too_few_ranges" });
            let coordinates = positions.row(i).iter().map(|&value| csv_number(value));
            [self.id(Node::Sensor(i))]
                .into_iter()
                .chain(coordinates)
                .chain([fit.ranges.to_string(), csv_number(fit.residual), flag.into()])
                .collect()
        };
        let header = [&["id", "x", "y", "z"][..=positions.cols()], &["ranges", "residual", "flag"]].concat();
        SolutionTable::new(&header, diagnosis.sensors.iter().enumerate().map(row))
    }

    fn drawing(&self, positions: &Matrix, diagnosis: &Diagnosis) -> Drawing {
        let network = &self.file.network;
        let positions =
            self.file.truth.as_ref().map_or_else(|| positions.clone(), |truth| network.aligned(positions, truth));
        let flat =
            |points: &Matrix, i: usize| Some([points[(i, 0)], points[(i, 1)]]).filter(|point| point[0].is_finite());
        let place = |node| match node {
            Node::Sensor(i) => flat(&positions, i),
            Node::Anchor(k) => flat(network.anchors(), k),
        };
        let segment = |from: Option<[f64; 2]>, to: Option<[f64; 2]>| from.zip(to).map(|([a, b], [c, d])| [a, b, c, d]);
        let sensors = 0..positions.rows();
        Drawing {
            sensors: sensors.clone().filter_map(|i| flat(&positions, i)).collect(),
            anchors: (0..network.anchors().rows()).filter_map(|k| flat(network.anchors(), k)).collect(),
            errors: sensors.filter_map(|i| segment(flat(&positions, i), flat(self.file.truth.as_ref()?, i))).collect(),
            links: network
                .ranges()
                .iter()
                .filter_map(|range| segment(place(range.ends[0]), place(range.ends[1])))
                .collect(),
            doubtful: diagnosis.flagged(Flag::TooFewRanges).into_iter().filter_map(|i| flat(&positions, i)).collect(),
        }
    }
}

impl Instance for SnlInstance {
    fn identity(&self) -> Record {
        let (network, m1) = (&self.file.network, self.file.network.anchor_range_count());
        let (n, m2, warm_start) = (network.sensor_count(), Some(network.ranges().len() - m1), Some(self.warm_start));
        Record {
            experiment: Experiment::Snl,
            instance: self.name.clone(),
            n,
            m1: Some(m1),
            m2,
            warm_start,
            ..Record::default()
        }
    }

    fn admit(&self, solver: Solver, settings: &RunSettings) -> Result<()> {
        let (sensors, rank) = (self.file.network.sensor_count(), self.start_rank(solver));
        if settings.start.is_some() {
            Self::start(&Model::new(&self.file.network, self.settings.anchor_ranges)?, rank, settings)?;
        }
        if solver.is_constrained() {
            ensure!(cfg!(feature = "constrained"), "sqp and ipm need a build with the `constrained` feature");
            ensure!(!self.warm_start, "sqp and ipm start cold; leave out --warm-start");
            let limit = snl::MAX_CONSTRAINED_SENSORS;
            ensure!(
                sensors <= limit,
                "sqp and ipm factor a matrix over all sensors at each step, and take at most {limit} sensors, not {sensors}"
            );
        } else if solver != Solver::Auto {
            let method = solver.method(settings.past_steps)?;
            method.validate()?;
            memory::ensure_fits(method.matrices(), sensors, rank)?;
        }
        Ok(())
    }

    fn run(&self, mut run: Run) -> Result<Outcome> {
        let (network, settings, solver) = (&self.file.network, run.settings, run.solver);
        let model = Model::new(network, self.settings.anchor_ranges)?;
        let (timed, guessed_radio_range) =
            run.timed(self.identity(), PROTOCOL, |session| self.solve(&model, solver, settings, session))?.split();
        let mut outcome = timed.into_outcome();
        let positions = model.positions(&outcome.factor);
        let diagnosis = Diagnosis::new(network, &positions);
        outcome.record.pfeas = finite(model.objective(network.dimension())?.manifold().infeasibility(&outcome.factor));
        outcome.record.rmse = self.file.truth.as_ref().and_then(|truth| network.rmse(&positions, truth));
        outcome.record.unlocalizable = Some(model.unlocalizable());
        let mut notes = self.warnings(&diagnosis);
        notes.extend(guessed_radio_range.map(|range| {
            format!("the ranges fit badly, so auto keeps sensors that have no range between them {range:.4} apart or more; give --radio-range if you know it")
        }));
        if solver == Solver::Auto {
            // `auto` does not minimise `fval`, and is the more accurate for it.
            outcome.badness = f64::NEG_INFINITY;
            let used = self.settings.radio_range.filter(|_| network.in_paper_units);
            notes.extend(used.map(|range| {
                format!("auto also uses the generator's radio range, {range:.4}, which the other solvers do not")
            }));
        }
        let (table, drawing) = (
            settings.wants_table.then(|| self.table(&positions, &diagnosis)),
            Some(self.drawing(&positions, &diagnosis)),
        );
        Ok(Outcome { table, drawing, notes, factor: positions, ..outcome })
    }
}
