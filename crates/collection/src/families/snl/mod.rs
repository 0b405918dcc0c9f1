//! Sensor network localization, from a cold start or from a warm one in a higher dimension.

mod assessment;
mod files;

use std::sync::Arc;

use assessment::{Assessor, FIGURES, Searched};
pub(crate) use files::open;
use rdrsom_core::error::ensure;
use rdrsom_core::solver::{Session, Solution};
use rdrsom_core::{Error, Matrix, Result};
#[cfg(feature = "constrained")]
use rdrsom_localization::constrained::{self, Algorithm};
use rdrsom_localization::{
    AnchorRanges, GeneratedNetwork, LIFTED_RANK, Located, Loss, MAX_CONSTRAINED_SENSORS, Model,
    NetworkFile, NetworkRecipe, Node, Settings, locate,
};
use rdrsom_problems::input::Start;

use crate::assessment::{Assessment, Ending, Request};
use crate::digest::digest;
use crate::family::{Case, Family, Size};
use crate::figures::Figures;
use crate::identity::{Identity, Label};
use crate::instance::Instance;
use crate::protocol::Protocol;
use crate::route::Route;
use crate::stage::OwnedStage;
use crate::standard::{Cases, cases_of, seed_suffix};

pub const NAME: &str = "snl";
const CASES: Cases = [
    ["n=200 warm=1", "n=200"],
    ["n=2000 warm=1", "n=2000"],
    ["n=20000 warm=1", "n=20000"],
];
const AUTO_REVISION: u32 = 5;
const CONSTRAINED: [&str; 2] = ["sqp", "ipm"];
/// The kernels' longest row.
const MAX_RANK: usize = 24;
/// The paper's tolerance for the first stage of a warm start.
const LIFTED_TOLERANCE: f64 = 1e-3;

pub(super) struct Networks;

fn is_warm(case: &Case) -> bool {
    case.value("warm").is_ok_and(|value| value != 0.0)
}

impl Family for Networks {
    fn name(&self) -> &str {
        NAME
    }

    fn summary(&self) -> &str {
        "Sensor network localization, from a warm and a cold start"
    }

    fn cases(&self, size: Size) -> Vec<Case> {
        cases_of(&CASES, size)
    }

    fn label(&self, case: &Case) -> Label {
        label(
            format!("n={}{}", case.count("n").unwrap_or(0), seed_suffix(case)),
            is_warm(case),
        )
    }

    fn has_route(&self, case: &Case, solver: &str) -> bool {
        CONSTRAINED.contains(&solver) && !is_warm(case)
    }

    fn takes_seed(&self) -> bool {
        true
    }

    fn build(&self, case: &Case) -> Result<Instance<'_>> {
        let mut recipe = NetworkRecipe::paper(case.count("n")?);
        if case.seed() > 0 {
            recipe.seed = case.seed();
        }
        let instance = Survey::generated(recipe, is_warm(case))?.instance(None)?;
        instance.stages()?;
        Ok(instance)
    }
}

pub fn label(instance: String, is_warm: bool) -> Label {
    Label {
        instance,
        variant: is_warm.then(|| "warm".into()),
    }
}

/// A generated network's size, and any departure from the paper's recipe.
pub fn name(recipe: NetworkRecipe) -> String {
    let paper = NetworkRecipe::paper(recipe.sensors);
    let departures = [
        (recipe.dimension != paper.dimension).then(|| format!(" dim={}", recipe.dimension)),
        (recipe.noise != paper.noise).then(|| format!(" noise={}", recipe.noise)),
        (recipe.seed != paper.seed).then(|| format!(" seed={}", recipe.seed)),
    ];
    departures
        .into_iter()
        .flatten()
        .fold(format!("n={}", recipe.sensors), |name, departure| {
            name + &departure
        })
}

/// A network, and how it is to be located.
#[derive(Clone)]
pub struct Survey {
    pub name: String,
    pub file: Arc<NetworkFile>,
    pub settings: Settings,
    /// The rank of the first stage, for a warm start.
    pub warm_rank: Option<usize>,
    pub lambda: Option<f64>,
}

impl Survey {
    pub fn generated(recipe: NetworkRecipe, is_warm: bool) -> Result<Self> {
        let GeneratedNetwork {
            network,
            truth,
            radio_range,
            ..
        } = recipe.generate()?;
        let mut settings = Settings::default();
        settings.anchor_ranges = AnchorRanges::Exact;
        settings.radio_range = Some(radio_range);
        let file = NetworkFile::generated(network, truth).into();
        Ok(Self {
            name: name(recipe),
            file,
            settings,
            warm_rank: is_warm.then_some(LIFTED_RANK),
            lambda: None,
        })
    }

    fn identity(&self) -> Identity {
        let network = &self.file.network;
        let node = |node| match node {
            Node::Sensor(i) => 2 * i as u64,
            Node::Anchor(k) => 2 * k as u64 + 1,
        };
        let ranges = network.ranges().iter().flat_map(|range| {
            let [a, b] = range.ends.map(node);
            [a, b, range.distance.to_bits()]
        });
        let figures = Figures::declared(FIGURES)
            .with("m1", network.anchor_range_count())
            .with("m2", network.ranges().len() - network.anchor_range_count())
            .with("warm_start", self.warm_rank.is_some())
            .with(
                "lambda",
                self.lambda.unwrap_or(0.1 / network.sensor_count() as f64),
            )
            .with("warm_rank", self.warm_rank);
        Identity {
            family: NAME.into(),
            label: label(self.name.clone(), self.warm_rank.is_some()),
            n: network.sensor_count(),
            hash: digest(ranges.chain(network.anchors().bits())),
            start_hash: None,
            figures,
        }
    }

    pub fn instance(self, start: Option<&Start>) -> Result<Instance<'static>> {
        let ids = || (0..self.file.network.sensor_count()).map(|i| self.file.id(Node::Sensor(i)));
        let is_axis = |name: &str| ["x", "y", "z"].contains(&name);
        let start = start
            .map(|start| start.matrix(ids(), ("id,x,y[,z]", true), is_axis))
            .transpose()?;
        let identity = Identity {
            start_hash: start.as_ref().map(|start| digest(start.bits())),
            ..self.identity()
        };
        let runs = Arc::new(Runs {
            survey: self,
            start,
        });
        let [staged, started, assessed, routed, exported] = std::array::from_fn(|_| runs.clone());
        let auto = Route::new("auto", move |request, session| {
            routed.auto(request, session)
        });
        let auto = Route {
            revision: AUTO_REVISION,
            refusal: runs
                .admit_start(runs.dimension())
                .err()
                .map(|error| error.to_string()),
            ..auto
        };
        let protocol = Protocol {
            has_local_minima: true,
            error_figure: Some("rmse"),
            ..Protocol::of_paper(1e-5, 10_000, 0.5)
        };
        let instance = Instance::staged(identity, move || staged.stages())
            .with_protocol(protocol)
            .with_start(move |seed| {
                started
                    .staged_start(seed)
                    .expect("the stages were built from this model and start")
            })
            .with_assessment(move |ending, request| {
                assessed.assess(&assessed.model()?, ending, request)
            })
            .with_route(auto)
            .with_export(move || Ok(files::export(&exported.model()?)));
        Ok(CONSTRAINED.into_iter().fold(instance, |instance, name| {
            let refusal = runs
                .admit_constrained()
                .err()
                .map(|error| error.to_string());
            let runs = runs.clone();
            instance.with_route(Route {
                refusal,
                ..Route::new(name, move |request, session| {
                    runs.constrained(request, session)
                })
            })
        }))
    }
}

/// What the runs on a survey share.
struct Runs {
    survey: Survey,
    /// The positions that the user gave.
    start: Option<Matrix>,
}

impl Runs {
    fn dimension(&self) -> usize {
        self.survey.file.network.dimension()
    }

    fn model(&self) -> Result<Model<'_>> {
        let mut model = Model::new(
            &self.survey.file.network,
            self.survey.settings.anchor_ranges,
        )?;
        model.lambda = self.survey.lambda;
        Ok(model)
    }

    fn settings_for(&self, request: &Request) -> Settings {
        let mut settings = self.survey.settings.clone();
        settings.seed = request.seed;
        settings.options.cancellation = request.cancellation.clone();
        settings
    }

    /// The seed's start in `rank` dimensions, with the user's in its leading columns.
    fn first_point(&self, model: &Model, rank: usize, seed: u64) -> Result<Matrix> {
        let random = model.random_start(rank, seed);
        let Some(given) = &self.start else {
            return Ok(random);
        };
        let given = model
            .point(given)
            .map_err(|error| Error::in_file("--init", error.to_string()))?;
        ensure!(
            given.cols() <= rank,
            "--init has {} columns, but this run starts in {rank} dimensions",
            given.cols()
        );
        Ok(Matrix::from_fn(random.rows(), rank, |i, j| {
            given.row(i).get(j).copied().unwrap_or(random[(i, j)])
        }))
    }

    fn staged_start(&self, seed: u64) -> Result<Matrix> {
        self.first_point(
            &self.model()?,
            self.survey.warm_rank.unwrap_or(self.dimension()),
            seed,
        )
    }

    fn admit_start(&self, rank: usize) -> Result<()> {
        if self.start.is_some() {
            self.first_point(&self.model()?, rank, 0)?;
        }
        Ok(())
    }

    /// Every solver but `auto` knows the ranges and no more.
    fn admit_paper_model(&self) -> Result<()> {
        let Survey { file, settings, .. } = &self.survey;
        ensure!(
            settings.side.is_none() && settings.height.is_none(),
            "only auto uses --side and --height"
        );
        ensure!(
            !settings.forces_calibration() && file.network.known.is_empty(),
            "only auto uses --calibrate, --loss nlos and anchors that are known in part"
        );
        Ok(())
    }

    fn admit_constrained(&self) -> Result<()> {
        let sensors = self.survey.file.network.sensor_count();
        self.admit_paper_model()?;
        ensure!(
            cfg!(feature = "constrained"),
            "sqp and ipm need a build with the `constrained` feature"
        );
        ensure!(
            self.survey.warm_rank.is_none(),
            "sqp and ipm start cold; leave out --warm-start"
        );
        ensure!(
            sensors <= MAX_CONSTRAINED_SENSORS,
            "sqp and ipm factor a matrix over all sensors at each step, and take at most {MAX_CONSTRAINED_SENSORS} sensors, not {sensors}"
        );
        self.admit_start(self.dimension())
    }

    fn stages(&self) -> Result<Vec<OwnedStage>> {
        let rank = self.survey.warm_rank.unwrap_or(self.dimension());
        self.admit_paper_model()?;
        ensure!(
            (self.dimension()..=MAX_RANK).contains(&rank),
            "--warm-rank must be from the dimension up to {MAX_RANK}, not {rank}"
        );
        self.admit_start(rank)?;
        let model = self.model()?;
        let mut stages = Vec::new();
        if let Some(rank) = self.survey.warm_rank {
            stages.push(OwnedStage::new(model.objective(rank)?).no_tighter_than(LIFTED_TOLERANCE));
        }
        stages.push(OwnedStage::new(model.objective(self.dimension())?));
        Ok(stages)
    }

    /// Of a run on the paper's objective, which discounts no range.
    fn assess(&self, model: &Model, ending: &Ending, request: &Request) -> Result<Assessment> {
        let mut settings = self.settings_for(request);
        settings.loss = Loss::Squared;
        settings.radio_range = None;
        Assessor {
            file: &self.survey.file,
            model,
            settings: &settings,
        }
        .assess(ending, request, None)
    }

    #[cfg(feature = "constrained")]
    fn constrained(
        &self,
        request: &Request,
        session: &mut Session,
    ) -> Result<(Solution, Assessment)> {
        let model = self.model()?;
        let start = self.first_point(&model, self.dimension(), request.seed)?;
        let algorithm = if request.solver == "sqp" {
            Algorithm::Sqp
        } else {
            Algorithm::InteriorPoint
        };
        session.restart_clock();
        let solution = constrained::solve(&model, start, algorithm, session)?;
        let assessment = self.assess(&model, &Ending::at(&solution), request)?;
        Ok((solution, assessment))
    }

    #[cfg(not(feature = "constrained"))]
    fn constrained(&self, _: &Request, _: &mut Session) -> Result<(Solution, Assessment)> {
        unreachable!("this build refuses sqp and ipm")
    }

    fn auto(&self, request: &Request, session: &mut Session) -> Result<(Solution, Assessment)> {
        let file = &self.survey.file;
        let settings = self.settings_for(request);
        let mut model = Model::by_name(&file.network, settings.anchor_ranges)?;
        model.lambda = self.survey.lambda;
        let start = self
            .start
            .is_some()
            .then(|| self.first_point(&model, self.dimension(), request.seed))
            .transpose()?;
        session.restart_clock();
        let (
            Located {
                solution,
                guessed_radio_range,
                rivals,
            },
            corrections,
        ) = locate(&model, &settings, start, session)?;

        let assessor = Assessor {
            file,
            model: &model,
            settings: &settings,
        };
        let mut assessment = assessor.assess(
            &Ending::at(&solution),
            request,
            Some(Searched {
                rivals,
                corrections,
            }),
        )?;
        // `auto` does not minimise the paper's cost, and is the more accurate for it.
        assessment.rank_by = Some(f64::NEG_INFINITY);
        if let Some(range) = guessed_radio_range {
            assessment.notes.push(format!(
                "the ranges fit badly, so auto assumed in its search that sensors with no range between them are \
                 {range:.4} apart or more; give --radio-range if you know it"
            ));
        }
        if let Some(range) = settings.radio_range.filter(|_| file.network.in_paper_units) {
            assessment.notes.push(format!(
                "auto also uses the generator's radio range, {range:.4}, which the other solvers do not"
            ));
        }
        Ok((solution, assessment))
    }
}
