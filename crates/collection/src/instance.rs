//! One problem as a benchmark sees it: its stages, a start, a stopping rule, a reference, and figures of its own.

use std::sync::{Arc, OnceLock};

use rdrsom_core::error::ensure;
use rdrsom_core::solver::{Objective, Point, Preconditioner, constrained};
use rdrsom_core::{Error, Matrix, Result};

use crate::assessment::{Assessment, Ending, Request};
use crate::digest::{digest, digest_of_bytes};
use crate::export::Export;
use crate::figures::VIOLATION;
use crate::identity::Identity;
use crate::protocol::{Protocol, Reference, ReferenceKind};
use crate::route::Route;
use crate::stage::{OwnedStage, Stage};

/// A matrix among an instance's data.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Data {
    /// It is written as `.npy`.
    Dense(Matrix),
    /// It is written in Matrix Market form.
    Sparse(sprs::CsMat<f64>),
}

type NamedData = Vec<(&'static str, Data)>;
type Make<'a, T> = Box<dyn Fn() -> T + Sync + 'a>;
type MakePreconditioner<'a> = Box<dyn Fn(&Matrix) -> Result<Box<dyn Preconditioner>> + Sync + 'a>;
type Assess<'a> = Box<dyn Fn(&Ending, &Request) -> Result<Assessment> + Sync + 'a>;

struct Figure<'a> {
    name: String,
    measure: Box<dyn Fn(&Matrix) -> f64 + Sync + 'a>,
}

enum Stages<'a> {
    Given(Box<dyn Objective + 'a>),
    /// Built on first use, since a route may need none of them.
    Deferred {
        built: OnceLock<Vec<OwnedStage>>,
        build: Make<'a, Result<Vec<OwnedStage>>>,
    },
}

/// An objective with all that a benchmark must know of it.
pub struct Instance<'a> {
    pub(crate) identity: Identity,
    stages: Stages<'a>,
    start: Option<Box<dyn Fn(u64) -> Matrix + Sync + 'a>>,
    is_start_random: bool,
    protocol: Protocol,
    reference: OnceLock<Reference>,
    find_reference: Make<'a, Reference>,
    figures: Vec<Figure<'a>>,
    assess: Option<Assess<'a>>,
    routes: Vec<Route<'a>>,
    preconditioner: Option<MakePreconditioner<'a>>,
    data: Make<'a, NamedData>,
    export: Option<Make<'a, Result<Export>>>,
}

impl<'a> Instance<'a> {
    /// With random starts and the default protocol, and judged by the best run.
    pub fn new(objective: impl Objective + 'a) -> Self {
        let mut identity = Identity {
            n: objective.manifold().dimension(),
            ..Identity::default()
        };
        identity.figures.set("pfeas", None::<f64>);
        let mut protocol = Protocol::default();
        if objective.constraints().is_some() {
            identity.figures.set(VIOLATION, None::<f64>);
            protocol.gap_allowed = Protocol::CONSTRAINED_GAP;
        }
        Self::of(identity, Stages::Given(Box::new(objective))).with_protocol(protocol)
    }

    pub(crate) fn staged(
        identity: Identity,
        build: impl Fn() -> Result<Vec<OwnedStage>> + Sync + 'a,
    ) -> Self {
        Self::of(
            identity,
            Stages::Deferred {
                built: OnceLock::new(),
                build: Box::new(build),
            },
        )
    }

    fn of(identity: Identity, stages: Stages<'a>) -> Self {
        Self {
            identity,
            stages,
            start: None,
            is_start_random: true,
            protocol: Protocol::default(),
            reference: OnceLock::new(),
            find_reference: Box::new(|| Reference::BEST_RUN),
            figures: Vec::new(),
            assess: None,
            routes: Vec::new(),
            preconditioner: None,
            data: Box::new(Vec::new),
            export: None,
        }
    }

    /// The same with a start for each seed.
    pub fn with_start(self, start: impl Fn(u64) -> Matrix + Sync + 'a) -> Self {
        Self {
            start: Some(Box::new(start)),
            is_start_random: false,
            ..self
        }
    }

    /// The same, where every entry of each start is drawn at random.
    pub(crate) fn with_random_start(self, start: impl Fn(u64) -> Matrix + Sync + 'a) -> Self {
        Self {
            is_start_random: true,
            ..self.with_start(start)
        }
    }

    /// Whether its starts are in general position, as no point with a symmetry is.
    pub fn is_start_random(&self) -> bool {
        self.is_start_random
    }

    /// The same with another protocol.
    pub fn with_protocol(self, protocol: Protocol) -> Self {
        Self { protocol, ..self }
    }

    /// The same with a known least cost.
    pub fn with_optimum(self, kind: ReferenceKind, optimum: f64) -> Self {
        self.with_reference(move || Reference::new(kind, optimum))
    }

    /// The same with a reference that takes work, which is done at most once, and off the clock.
    pub fn with_reference(self, find: impl Fn() -> Reference + Sync + 'a) -> Self {
        Self {
            find_reference: Box::new(find),
            reference: OnceLock::new(),
            ..self
        }
    }

    /// The same with one more figure of each run's last point. It is saved under this name, after the present ones.
    pub fn with_figure(mut self, name: &str, measure: impl Fn(&Matrix) -> f64 + Sync + 'a) -> Self {
        self.identity.figures.set(name, None::<f64>);
        self.figures.push(Figure {
            name: name.into(),
            measure: Box::new(measure),
        });
        self
    }

    /// The same with a preconditioner for the studies that ask for one. Each run makes it from its start, on the clock.
    pub fn with_preconditioner<P: Preconditioner + 'static>(
        self,
        make: impl Fn(&Matrix) -> Result<P> + Sync + 'a,
    ) -> Self {
        Self {
            preconditioner: Some(Box::new(move |start| Ok(Box::new(make(start)?)))),
            ..self
        }
    }

    /// Makes that preconditioner, if there is one.
    pub fn preconditioner(&self, start: &Matrix) -> Result<Option<Box<dyn Preconditioner>>> {
        self.preconditioner
            .as_ref()
            .map(|make| make(start))
            .transpose()
    }

    /// The same with named data for other software. They must not give away the solution.
    pub fn with_data(self, data: impl Fn() -> NamedData + Sync + 'a) -> Self {
        Self {
            data: Box::new(data),
            ..self
        }
    }

    /// The same from the start that a user gave, if there is one, under every seed.
    pub(crate) fn with_given_start(
        mut self,
        start: Option<Arc<Matrix>>,
        shape: (usize, usize),
    ) -> Result<Self> {
        let Some(start) = start else { return Ok(self) };
        let (rows, cols) = shape;
        ensure!(
            start.shape() == shape,
            "--init is {} by {}, but the factor is {rows} by {cols}",
            start.rows(),
            start.cols()
        );
        ensure!(start.is_finite(), "--init holds values that are not finite");
        self.identity.start_hash = Some(digest(start.bits()));
        Ok(self.with_start(move |_| Matrix::clone(&start)))
    }

    pub(crate) fn with_assessment(
        self,
        assess: impl Fn(&Ending, &Request) -> Result<Assessment> + Sync + 'a,
    ) -> Self {
        Self {
            assess: Some(Box::new(assess)),
            ..self
        }
    }

    pub(crate) fn with_route(mut self, route: Route<'a>) -> Self {
        self.routes.push(route);
        self
    }

    pub(crate) fn with_export(self, export: impl Fn() -> Result<Export> + Sync + 'a) -> Self {
        Self {
            export: Some(Box::new(export)),
            ..self
        }
    }

    /// What every record says of it.
    pub fn identity(&self) -> &Identity {
        &self.identity
    }

    /// The objectives that a solver minimises in turn. It fails if they do not fit in memory.
    pub fn stages(&self) -> Result<Vec<Stage<'_>>> {
        if let Stages::Deferred { built, build } = &self.stages
            && built.get().is_none()
        {
            _ = built.set(build()?);
        }
        Ok((0..).map_while(|index| self.stage(index)).collect())
    }

    /// One of them, once [`stages`](Self::stages) has built it.
    pub fn stage(&self, index: usize) -> Option<Stage<'_>> {
        match &self.stages {
            Stages::Given(objective) => (index == 0).then_some(Stage {
                objective: &**objective,
                least_tolerance: 0.0,
            }),
            Stages::Deferred { built, .. } => built.get()?.get(index).map(OwnedStage::view),
        }
    }

    /// The cost on its manifold. Of a warm start it is that of the first stage, to which [`start`](Self::start) belongs.
    pub fn objective(&self) -> &dyn Objective {
        self.stages()
            .expect("a family builds its stages before it hands out an instance")[0]
            .objective()
    }

    /// The point from which every solver starts under this seed.
    pub fn start(&self, seed: u64) -> Matrix {
        self.start.as_ref().map_or_else(
            || self.objective().manifold().random_point(seed),
            |start| start(seed),
        )
    }

    /// That point on the manifold, with its cost and gradient.
    pub fn evaluated_start(&self, seed: u64) -> Result<Point> {
        let Identity { family, label, .. } = &self.identity;
        let objective = self.stages()?[0].objective();
        let shape = objective.manifold().shape();
        let mut start = self.start(seed);
        ensure!(
            start.shape() == shape,
            "{family}: the start has the shape {:?}, and not {shape:?}",
            start.shape()
        );
        objective.manifold().restore(&mut start);
        let start = constrained::evaluated(objective, start);
        ensure!(
            start.is_finite(),
            "{family} {label}: the cost or its gradient is not finite at the start"
        );
        Ok(start)
    }

    /// A hash of a cost that is only code. Ten digits of it and of its gradient at the first start stand for its data.
    pub(crate) fn hash_of_values(&self) -> Result<String> {
        let start = self.evaluated_start(0)?;
        let direction = self.objective().manifold().random_tangent(&start.x, 0);
        let values = [
            start.cost,
            start.gradient_norm,
            start.gradient.dot(&direction),
        ]
        .map(|value| format!("{value:.9e}"));
        Ok(digest_of_bytes(
            format!("{:?} {values:?}", start.x.shape()).as_bytes(),
        ))
    }

    /// When a run stops, and when it has solved the instance.
    pub fn protocol(&self) -> Protocol {
        self.protocol
    }

    /// The cost by which runs are judged.
    pub fn reference(&self) -> Reference {
        *self.reference.get_or_init(&self.find_reference)
    }

    /// The names that [`with_figure`](Self::with_figure) was given.
    pub fn figure_names(&self) -> impl Iterator<Item = &str> {
        self.figures.iter().map(|figure| &*figure.name)
    }

    /// Their values at `x`.
    pub fn figures(&self, x: &Matrix) -> Vec<f64> {
        self.figures
            .iter()
            .map(|figure| (figure.measure)(x))
            .collect()
    }

    /// The figures and the answer of a run that went through the stages.
    pub fn assess(&self, ending: &Ending, request: &Request) -> Result<Assessment> {
        let mut assessment = match &self.assess {
            Some(assess) => assess(ending, request)?,
            None => ending.feasibility_on(self.objective().manifold()),
        };
        if self.identity.figures.entry(VIOLATION).is_some() && !ending.is_failed {
            let violation = |own| constrained::violation(own, &ending.solution.x);
            assessment
                .figures
                .set(VIOLATION, self.objective().constraints().map(violation));
        }
        if !ending.is_failed && !request.is_repeat {
            for (name, value) in self.figure_names().zip(self.figures(&ending.solution.x)) {
                assessment.figures.set(name, value);
            }
        }
        Ok(assessment)
    }

    /// Its own way to an answer that has this name.
    pub fn route(&self, name: &str) -> Result<&Route<'a>> {
        let route = self.routes.iter().find(|route| route.name == name);
        let route =
            route.ok_or_else(|| Error::Invalid(format!("{name} does not solve this problem")))?;
        route
            .refusal
            .clone()
            .map_or(Ok(route), |refusal| Err(Error::Invalid(refusal)))
    }

    /// The matrices that define the cost.
    pub fn data(&self) -> NamedData {
        (self.data)()
    }

    /// The same as files, from which another process can build the objective.
    pub fn export(&self) -> Result<Export> {
        self.export.as_ref().map_or_else(
            || Ok(Export::of_data(&self.identity.family, self.data())),
            |export| export(),
        )
    }
}
