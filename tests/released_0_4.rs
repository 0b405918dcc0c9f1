//! A program written against 0.4.0, which uses each public item that 0.3.0 lacked. It must keep compiling and passing,
//! unchanged.

use std::path::Path;
use std::time::Duration;

use rdrsom::input::{NetworkOptions, QuboOptions, Scale, Selection, read_graph, read_network, read_qubo, read_table};
use rdrsom::manifold::{Complex, FixedRank, Manifold, Oblique, PositiveDefinite, UnitSphere};
use rdrsom::problem::kmeans::cluster_within;
use rdrsom::problem::maxcut::{Proof, ProofChoice};
use rdrsom::problem::snl::{Bias, Calibration, Loss, Network, Node, Range};
use rdrsom::problem::{maxcut, qubo, snl};
use rdrsom::solver::{
    BetaRule, ConjugateGradientTuning, Method, Objective, Options, Progress, Status, SubspaceStep, TrustRegionTuning,
    minimize, minimize_observed,
};
use rdrsom::task::Task;
use rdrsom::{Matrix, Result};

#[test]
fn manifolds() -> Result<()> {
    let (fixed, definite) = (FixedRank::new(6, 5, 2)?, PositiveDefinite::new(3)?.with_unit_determinant());
    let circle: Oblique = Complex::circle(4);
    let complex = [
        Complex::stiefel(4, 2)?,
        Complex::grassmann(4, 2)?,
        Complex::unitary(2)?,
        Complex::positive_definite(2, true)?,
    ];
    let real: [&dyn Manifold; 3] = [&fixed, &definite, &circle];
    for manifold in real.into_iter().chain(complex.iter().map(|own| own as _)) {
        let (x, mut v) = (manifold.random_point(0), manifold.random_point(1));
        manifold.project(&x, &mut v);
        let mut back = v.clone();
        manifold.tangent_to_velocity(&x, &mut back);
        assert!(!manifold.is_embedded() || back == v);
        manifold.velocity_to_tangent(&x, &mut back);
        back.combine(1.0, &[(-1.0, &v)]);
        assert!(manifold.infeasibility(&x) < 1e-9 && back.norm() < 1e-8);
    }
    assert_eq!(fixed.factors(&fixed.random_point(0)).map(|factor| factor.dim()), [(6, 2), (5, 2)]);
    assert_eq!(PositiveDefinite::matrix(&Matrix::from_fn(1, 1, |_, _| 3.0))[(0, 0)], 9.0);
    Ok(())
}

#[test]
fn tuning_and_progress() -> Result<()> {
    use BetaRule::{FletcherReeves, HagerZhang, HestenesStiefel, LiuStorey, PolakRibiere};
    let sphere = UnitSphere::new(9, 1)?;
    let problem = rdrsom::solver::Problem::new(&sphere, |x, gradient| {
        (0..9).for_each(|i| gradient[(i, 0)] = 2.0 * (i + 1) as f64 * x[(i, 0)]);
        0.5 * x.dot(gradient)
    });
    let (start, mut options) = (sphere.random_point(0), Options::default());
    let TrustRegionTuning { max_radius, first_radius, min_inner, max_inner, kappa, theta, acceptance, .. } =
        options.trust_region;
    assert_eq!((max_radius, first_radius, min_inner, max_inner), (None, None, 1, None));
    assert_eq!([kappa, theta, acceptance], [0.1, 1.0, 0.1]);
    assert_eq!(ConjugateGradientTuning::default().restart_overlap, None);
    for rule in [HestenesStiefel, FletcherReeves, PolakRibiere, HagerZhang, LiuStorey] {
        options.conjugate_gradient.beta_rule = rule;
        for method in [Method::ConjugateGradient, Method::SteepestDescent] {
            assert!((minimize(&problem, &start, method, &options)?.cost - 1.0).abs() < 1e-9);
        }
    }
    assert_eq!(<BetaRule as clap::ValueEnum>::from_str("LiuStorey", false), Ok(LiuStorey));
    let mut steps = 0;
    let solution = minimize_observed(&problem, &start, Method::RDRSOM, &options, &mut |progress| {
        let Progress { step, best, proved_gap, proof_time, .. } = *progress;
        assert_eq!((best, proved_gap, proof_time), (None, None, None::<Duration>));
        if let Some(SubspaceStep { gamma, norm, dimension, .. }) = step {
            steps += usize::from(gamma > 0.0 && norm > 0.0 && dimension <= 2);
        }
    })?;
    assert!(steps == solution.counts.iterations && solution.status != Status::Failed);
    Ok(())
}

#[test]
fn proofs_and_clusters() -> Result<()> {
    let (triangle, mut settings) =
        (maxcut::Graph::new(3, [(0, 1, 1.0), (1, 2, 1.0), (0, 2, 1.0)])?, maxcut::Settings::default());
    assert!(settings.proof == ProofChoice::Auto && settings.proves_bound);
    for choice in [ProofChoice::Chebyshev, ProofChoice::Cholesky] {
        settings.proof = choice;
        let answer = maxcut::solve(&triangle, &settings)?;
        assert!(answer.optimal && [Proof::Weights, Proof::Cholesky, Proof::Chebyshev].contains(&answer.bound.proof));
    }
    let model = qubo::Model::new(2, [(0, 1, -1.0)], qubo::Domain::Binary)?.with_constant(5.0)?;
    let answer = qubo::solve(&model, &settings)?;
    assert!(answer.energy == 4.0 && answer.optimal && !answer.proof.to_string().is_empty());

    let mut data = Matrix::from_fn(4, 1, |i, _| [0.0, 0.0, 8.0, 8.0][i]);
    let undone: Vec<(f64, f64)> = Scale::MaxAbs.applied(&mut data);
    let centres = cluster_within(&data, 2, 0, &Options::default())?.centres;
    assert!(undone.len() == 1 && centres[(0, 0)] + centres[(1, 0)] == 1.0);
    Ok(())
}

#[test]
fn calibration() -> Result<()> {
    let anchors = Matrix::from_fn(4, 2, |k, axis| 10.0 * ((k >> axis) & 1) as f64);
    let range =
        |k: usize| Range::new(Node::Sensor(0), Node::Anchor(k), (anchors[(k, 0)] - 3.0).hypot(anchors[(k, 1)] - 4.0));
    let network = Network::new(1, anchors.clone(), (0..4).map(range))?.with_known_coordinate(0, 0, 3.0)?;
    let mut settings = snl::Settings::default();
    assert!(settings.detects_blocked_paths && settings.loss != Loss::Nlos);
    let _ = [Bias::Offset, Bias::Scale, Bias::Delays];
    settings.calibrate = Some(Vec::new());
    let found = snl::localize(&network, &settings)?;
    let calibration: &Calibration = &found.diagnosis.calibration;
    let Calibration { offset, scale, delay_deviation, blocked_share, blocked_excess, .. } = *calibration;
    let _: (&Vec<f64>, &Vec<(usize, Vec<f64>)>) = (&calibration.delays, &calibration.moved_anchors);
    assert_eq!([offset, scale, delay_deviation, blocked_share, blocked_excess], [None; 5]);
    assert!(calibration.undetermined.is_empty() && (found.positions[(0, 1)] - 4.0).abs() < 1e-3);
    assert!(calibration.notes(Some("m")).is_empty() && calibration.warnings(|k| k.to_string()).is_empty());
    Ok(())
}

#[test]
fn columns_and_units() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("rows.csv");
    std::fs::write(&file, "a,b,distance\n1,2,3\n2,3,4\n1,3,5\n").unwrap();
    let columns: [Vec<usize>; 3] = [
        read_graph(&file, None)?.columns,
        read_qubo(&file, &QuboOptions::default())?.columns,
        read_table(&file, &Selection::default())?.columns,
    ];
    let mut options = NetworkOptions::default();
    (options.window, options.missing) = (None::<f64>, vec!["999".to_string()]);
    assert!(columns.iter().all(|own| own.len() == 3) && read_network(&file, &options)?.unit.is_none());
    Ok(())
}

/// The task folders were written by 0.4.0, and must never be regenerated.
#[test]
fn tasks() -> Result<()> {
    let _: fn() -> Result<Task> = Task::from_arguments;
    for problem in ["maxcut", "kohn-sham", "kmeans", "snl"] {
        let folder = tempfile::tempdir().unwrap();
        let saved = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/saved-by-0.4/tasks").join(problem);
        for entry in saved.read_dir().unwrap().map(Result::unwrap) {
            std::fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
        }
        let task = Task::open(folder.path())?;
        let solution = minimize(&task, task.start(), Method::TrustRegion, &task.options())?;
        assert!(task.problem() == problem && task.is_done(solution.gradient_norm, 0), "{problem}");
        assert!(task.manifold().infeasibility(&solution.x) < 1e-9);
        task.finish(&solution.x, solution.counts.iterations)?;
        assert!(["point.npy", "work.json"].iter().all(|name| folder.path().join(name).exists()));
    }
    Ok(())
}
