//! A program written against 0.2.0, which uses each of its public items. It must keep compiling and passing, unchanged.

use std::time::Duration;

use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use rdrsom::input::{GeneratedNetwork, GraphFile, GraphFormat, NetworkRecipe, gset, read_graph};
use rdrsom::manifold::{
    Euclidean, FixedVectorStiefel, Manifold, Oblique, Sphere, SphereIntersections, SphereSection, Stiefel,
};
use rdrsom::problem::kmeans::{Clustering, KMeans, adjusted_rand_index, cluster};
use rdrsom::problem::kohn_sham::KohnSham;
use rdrsom::problem::maxcut::{self, Answer, Bound, Cut, Graph, MaxCut, Residues};
use rdrsom::problem::snl::{
    self, AnchorRanges, Diagnosis, Flag, Localization, Loss, Misfit, Model, Network, Node, Range, SensorFit, Snl,
};
use rdrsom::solver::taylor::{Slope, check_gradient, check_hessian, check_retraction};
use rdrsom::solver::{
    Cancellation, Counts, Curvature, Method, Objective, Options, Point, Progress, Solution, Status, minimize,
    minimize_observed,
};
use rdrsom::{Error, Matrix, Result, Term};

/// A user's own manifold, with every method spelled out.
struct Own(Oblique);

impl Manifold for Own {
    fn shape(&self) -> (usize, usize) {
        self.0.shape()
    }
    fn dimension(&self) -> usize {
        self.0.dimension()
    }
    fn restore(&self, x: &mut Matrix) {
        self.0.restore(x);
    }
    fn project(&self, x: &Matrix, v: &mut Matrix) {
        self.0.project(x, v);
    }
    fn infeasibility(&self, x: &Matrix) -> f64 {
        self.0.infeasibility(x)
    }
    fn riemannian_gradient(&self, x: &Matrix, gradient: &mut Matrix, multipliers: &mut Vec<f64>) {
        self.0.riemannian_gradient(x, gradient, multipliers);
    }
    fn riemannian_hessian(&self, x: &Matrix, multipliers: &[f64], v: &Matrix, product: &mut Matrix) {
        self.0.riemannian_hessian(x, multipliers, v, product);
    }
    fn typical_distance(&self) -> f64 {
        self.0.typical_distance()
    }
    fn retract(&self, x: &Matrix, step: &[Term], out: &mut Matrix) {
        self.0.retract(x, step, out);
    }
    fn project_sum(
        &self,
        x: &Matrix,
        sum: (f64, &[Term]),
        out: &mut Matrix,
        against: &[&Matrix],
        products: &mut [f64],
    ) {
        self.0.project_sum(x, sum, out, against, products);
    }
    fn random_point(&self, seed: u64) -> Matrix {
        self.0.random_point(seed)
    }
}

/// Half the squared distance to a target, with only the required methods.
struct Nearest<'a>(&'a dyn Manifold, Matrix);

impl Objective for Nearest<'_> {
    fn manifold(&self) -> &dyn Manifold {
        self.0
    }
    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        gradient.combine(0.0, &[(1.0, x), (-1.0, &self.1)]);
        0.5 * gradient.dot(gradient)
    }
}

/// The same with every method spelled out.
struct Spelled<'a>(Nearest<'a>);

impl Objective for Spelled<'_> {
    fn manifold(&self) -> &dyn Manifold {
        self.0.manifold()
    }
    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        self.0.cost_and_gradient(x, gradient)
    }
    fn hessian(&self, _: &Matrix, v: &Matrix, product: &mut Matrix) {
        product.combine(0.0, &[(1.0, v)]);
    }
    fn evaluate(&self, point: &mut Point, against: &[&Matrix], products: &mut [f64]) {
        self.0.evaluate(point, against, products);
    }
    fn riemannian_hessian(&self, point: &Point, v: &Matrix, product: &mut Matrix) -> f64 {
        self.0.riemannian_hessian(point, v, product)
    }
}

fn shared<T: Send + Sync + Clone + std::fmt::Debug>(value: &T) -> T {
    value.clone()
}

#[test]
fn matrices() {
    let mut matrix = Matrix::zeros(2, 3);
    matrix[(0, 1)] = 3.0;
    matrix.row_mut(1)[2] = 2.0;
    let mut view: ArrayViewMut2<f64> = matrix.view_mut();
    view[(1, 2)] *= 2.0;
    let view: ArrayView2<f64> = matrix.view();
    let owned: Array2<f64> = view.to_owned();
    assert!(Matrix::from(view) == shared(&matrix) && Matrix::from(&owned) == matrix);
    assert_eq!(
        (matrix.rows(), matrix.cols(), matrix.shape(), matrix.norm(), matrix.row(0)[1]),
        (2, 3, (2, 3), 5.0, 3.0)
    );
}

#[test]
fn manifolds_and_solvers() -> Result<()> {
    let section: SphereSection = SphereSection::new(3, &[shared(&Sphere::new(&[0.0, 1.0], 2.0))]).unwrap();
    assert_eq!((section.dimension(), section.radius()), (2, 2.0));
    let manifolds: [&dyn Manifold; 5] = [
        &Own(shared(&Oblique::new(6, 3))),
        &shared(&Euclidean::new(6, 3)),
        &shared(&Stiefel::new(6, 3)?),
        &shared(&FixedVectorStiefel::new(6, 3)?),
        &shared(&SphereIntersections::new(vec![section; 6])?),
    ];
    let methods = [
        Method::RDRSOM,
        Method::Rdrsom { past_steps: 2, curvature: Curvature::Exact },
        Method::Rdrsom { past_steps: 3, curvature: Curvature::FiniteDifference },
        Method::RdrsomGrowing { max_dimension: 8 },
        Method::TrustRegion,
        Method::ConjugateGradient,
        Method::Bfgs,
        Method::BarzilaiBorwein,
    ];
    let options = shared(
        &Options::default().with_tolerance(1e-7).with_max_iterations(5000).with_max_time(Duration::from_secs(600)),
    );
    for manifold in manifolds {
        let (objective, start) = (Spelled(Nearest(manifold, manifold.random_point(1))), manifold.random_point(2));
        let slopes: [Slope; 3] = [
            check_gradient(&objective, &start, 0),
            check_hessian(&objective, &start, 0),
            check_retraction(manifold, &start, 0),
        ];
        assert!(slopes.iter().all(|slope| slope.passed() && slope.measured > 1.0));
        for method in methods {
            let mut seen: Vec<Progress> = Vec::new();
            let Solution { x, cost, gradient_norm, status, counts, time, .. } =
                minimize_observed(&objective, &start, shared(&method), &options, &mut |progress| seen.push(*progress))?;
            let (Counts { iterations, cost_evals, grad_evals, hess_evals, .. }, last) = (counts, seen[seen.len() - 1]);
            assert!(
                status == Status::Converged && iterations > 0 && cost_evals > 0 && grad_evals + hess_evals > 0,
                "{method:?}"
            );
            assert!(
                (last.counts, last.cost, last.gradient_norm) == (counts, cost, gradient_norm) && last.elapsed <= time
            );
            let Point { x, cost: again, gradient, gradient_norm, multipliers, cache, .. } =
                Point::evaluated(&objective, x);
            assert!(again == cost && (gradient.norm() - gradient_norm).abs() < 1e-15 && Point::new(x).cost.is_nan());
            assert!(multipliers.iter().chain(&cache).all(|value| value.is_finite()));
        }
    }
    let Options { tolerance, max_iterations, max_time, cancellation, .. } = options.clone();
    assert!(
        (tolerance, max_iterations) == (1e-7, 5000) && max_time.is_some() && !Cancellation::default().is_cancelled()
    );
    cancellation.cancel();
    let stopped = minimize(
        &Nearest(manifolds[0], manifolds[0].random_point(1)),
        &manifolds[0].random_point(2),
        Method::Bfgs,
        &options,
    )?;
    assert_eq!((stopped.status, Counts::default().iterations), (Status::Interrupted, 0));
    let statuses = [Status::MaxIterations, Status::MaxTime, Status::Stalled, Status::NumericalError];
    assert_eq!(statuses.map(|status| status.to_string()), ["max_iterations", "max_time", "stalled", "numerical_error"]);
    assert_eq!(
        serde_json::from_str::<Status>(&serde_json::to_string(&Status::Stalled).unwrap()).unwrap(),
        Status::Stalled
    );
    Ok(())
}

#[test]
fn max_cut_and_its_files() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("graph");
    assert!(
        matches!(read_graph(&path, None), Err(Error::Io { file, source, .. }) if file.ends_with("graph") && source.kind() == std::io::ErrorKind::NotFound)
    );
    std::fs::write(&path, "a,b,1\nb,c,1\nc,a,1\n").unwrap();
    for format in [GraphFormat::Rudy, GraphFormat::MatrixMarket, GraphFormat::Dimacs, GraphFormat::Sdpa] {
        assert!(
            matches!(read_graph(&path, Some(format)), Err(Error::Parse { file, line, cause, .. }) if !file.is_empty() && line != Some(0) && !cause.is_empty())
        );
    }
    let file: GraphFile = shared(&read_graph(&path, Some(GraphFormat::EdgeList))?);
    assert!(file.id(2) == "c" && file.notes.len() < 9 && gset("G11").is_some());
    assert!(matches!(Graph::new(0, []), Err(Error::Invalid(_))));
    let graph = Graph::new(file.graph.vertex_count(), file.graph.edges())?;
    let mut settings = shared(&maxcut::Settings::default());
    (settings.gap, settings.rank, settings.effort, settings.seed, settings.options) =
        (1e-7, Some(3), 0.5, 1, Options::default());
    let Answer { cut: Cut { sides, weight, .. }, bound, relaxation, .. } = shared(&maxcut::solve(&graph, &settings)?);
    let Bound { sdp_value, upper_bound, gap, certified, .. } = bound;
    assert!(weight == 2.0 && graph.cut_weight(&sides) == 2.0 && graph.edge_count() == 3 && graph.paper_rank() == 3);
    assert!(certified && gap <= 1e-7 && (sdp_value - 2.25).abs() < 1e-6 && upper_bound >= 2.25);
    let residues: Residues = shared(&MaxCut::new(&graph, relaxation.x.cols())?).certify(&relaxation.x)?.0;
    assert_eq!(residues.residue(), residues.resd.map(|resd| resd.max(residues.resp).max(residues.pdgap)));
    Ok(())
}

#[test]
fn kohn_sham_and_k_means() -> Result<()> {
    let problem = shared(&KohnSham::new(40, 3, 1.0)?);
    assert!(problem.manifold().infeasibility(&problem.solve(&Options::default(), 0)?.x) < 1e-10);
    let data = Matrix::from_fn(6, 2, |i, j| (10 * (i / 3) + i % 3 + j) as f64);
    let Clustering { labels, inertia, .. } = shared(&cluster(&data, 2, 0)?);
    let relaxed = shared(&KMeans::new(&data, 2)?);
    let rounded = relaxed
        .round(&minimize(&relaxed, &relaxed.manifold().random_point(0), Method::RDRSOM, &Options::default())?.x)?;
    assert!((inertia - 8.0).abs() < 1e-9 && adjusted_rand_index(&labels, &rounded.labels) == 1.0);
    Ok(())
}

#[test]
fn localization() -> Result<()> {
    let mut recipe = shared(&NetworkRecipe::paper(60));
    (recipe.sensors, recipe.dimension, recipe.noise, recipe.seed) = (50, 2, 0.01, 1);
    let GeneratedNetwork { network, truth, radio_range, .. } = shared(&recipe.generate()?);
    let restated = network
        .ranges()
        .iter()
        .map(|range| Range::new(range.ends[0], range.ends[1], range.distance).with_deviation(0.01));
    let network = Network::new(network.sensor_count(), network.anchors().clone(), restated)?;
    assert!(network.dimension() == 2 && network.anchor_range_count() > 0 && Node::Sensor(9) < Node::Anchor(0));
    for loss in [Loss::Squared, Loss::Huber, Loss::Cauchy, Loss::Tukey] {
        let mut settings = shared(&snl::Settings::default());
        (settings.anchor_ranges, settings.radio_range, settings.loss, settings.seed) =
            (AnchorRanges::Noisy, Some(radio_range), loss, 1);
        settings.options.tolerance = 1e-6;
        let Localization { positions, diagnosis, guessed_radio_range, status, .. } =
            shared(&snl::localize(&network, &settings)?);
        assert!(
            network.rmse(&positions, &truth).unwrap() < 0.02
                && guessed_radio_range.is_none()
                && status == Status::Converged
        );
        assert!(diagnosis.flagged(Flag::CutOff).is_empty() && diagnosis.flagged(Flag::TooFewRanges).is_empty());
        let Diagnosis { sensors, mirrorable, worst_ranges, .. } = diagnosis;
        let (SensorFit { ranges, residual, flag, .. }, Misfit { range, fitted, .. }) = (sensors[0], worst_ranges[0]);
        assert!(ranges > 2 && residual < 0.02 && flag.is_none() && mirrorable.is_empty() && worst_ranges.len() == 5);
        assert!((range.distance - fitted).abs() < 0.05 && range.deviation == Some(0.01));
    }
    let model = shared(&Model::new(&network, AnchorRanges::Exact)?);
    let objective: Snl = shared(&model.objective(2)?);
    assert!(model.unlocalizable() == 0 && model.random_start(2, 0).shape() == objective.manifold().shape());
    assert!(network.rmse(&model.positions(&model.point(&truth)?), &truth).unwrap() < 1e-12);
    Ok(())
}
