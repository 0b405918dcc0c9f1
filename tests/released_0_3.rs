//! A program written against 0.3.0, which uses each public item that 0.2.0 lacked. It must keep compiling and passing,
//! unchanged.

use std::path::PathBuf;

use rdrsom::input::{
    Dataset, GraphFile, GraphFormat, NetworkFile, NetworkOptions, QuboFile, QuboOptions, Scale, Selection,
    read_graph_columns, read_network, read_qubo, read_table,
};
use rdrsom::manifold::{GeneralizedStiefel, Grassmann, Manifold, Product, StiefelStack, UnitSphere};
use rdrsom::problem::kmeans::cluster_until;
use rdrsom::problem::snl::{self, Diagnosis, Flag, Loss, Misfit, Node, SensorFit, Side};
use rdrsom::problem::{maxcut, qubo};
use rdrsom::solver::{Cancellation, Counts, Curvature, Method, Objective, Options, Preconditioner, Problem, minimize};
use rdrsom::{Matrix, Result};

fn file(folder: &tempfile::TempDir, name: &str, text: &str) -> PathBuf {
    std::fs::write(folder.path().join(name), text).unwrap();
    folder.path().join(name)
}

struct Identity;

impl Preconditioner for Identity {
    fn apply(&self, _: &Matrix, v: &Matrix, result: &mut Matrix) {
        result.clone_from(v);
    }
}

#[test]
fn problems_of_closures() -> Result<()> {
    let sphere = UnitSphere::new(9, 1)?;
    let apply = |v: &Matrix, out: &mut Matrix| (0..9).for_each(|i| out[(i, 0)] = 2.0 * (i + 1) as f64 * v[(i, 0)]);
    let problem = Problem::new(&sphere, |x, gradient| {
        apply(x, gradient);
        0.5 * x.dot(gradient)
    })
    .with_hessian(|_, v, product| apply(v, product))
    .with_preconditioner(|x, v, result| Identity.apply(x, v, result));
    let _: &dyn Preconditioner = problem.preconditioner().unwrap();
    let mut options = Options::default();
    options.single_threaded = true;
    let method = Method::Rdrsom { past_steps: 1, curvature: Curvature::LiteralDifference };
    let solution = minimize(&problem, &sphere.random_point(0), method, &options)?;
    let Counts { preconditioner_evals, probes, .. } = solution.counts;
    assert!((solution.cost - 1.0).abs() < 1e-9 && preconditioner_evals > 0 && probes > 0);
    Ok(())
}

#[test]
fn manifolds() -> Result<()> {
    let factors: Vec<Box<dyn Manifold>> = vec![
        Box::new(Grassmann::new(5, 2)?),
        Box::new(GeneralizedStiefel::new(5, 2, |x: &Matrix, product: &mut Matrix| product.clone_from(x))?),
        Box::new(StiefelStack::new(2, 4, 2)?),
        Box::new(StiefelStack::rotations(2, 3)?),
    ];
    let parts: Vec<Matrix> = factors.iter().map(|factor| factor.random_point(0)).collect();
    let product = Product::new(factors)?;
    let mut whole = product.join(&parts.iter().collect::<Vec<_>>())?;
    assert!(product.infeasibility(&whole) < 1e-12 && product.part(&whole, 2) == parts[2].view());
    product.part_mut(&mut whole, 0).fill(0.0);
    assert!(product.infeasibility(&whole) > 1.0);
    Ok(())
}

#[test]
fn graphs_and_models() -> Result<()> {
    use GraphFormat::{Dimacs, EdgeList, Konect, Matrix, MatrixMarket, Metis, Networkx, Rudy, Sdpa};
    let (folder, _) =
        (tempfile::tempdir().unwrap(), [Rudy, MatrixMarket, Dimacs, Sdpa, Metis, Matrix, Networkx, Konect]);
    let columns = ["a", "b", "w"].map(String::from);
    let read = read_graph_columns(&file(&folder, "edges.csv", "w,a,b\n2,x,y\n3,y,z\n"), Some(EdgeList), &columns)?;
    let _: [&Vec<String>; 2] = [&read.notes, &read.warnings];
    assert_eq!((read.id(0), read.graph.edge_count()), ("x".to_string(), 2));
    assert_eq!(GraphFile::from_entries(2, [(0, 1, 1.0), (1, 0, 1.0)])?.graph.edge_count(), 1);

    let mut options = QuboOptions::default();
    (options.domain, options.symmetric, options.columns) = (qubo::Domain::Binary, false, Vec::new());
    let QuboFile { model, ids, notes, .. } =
        read_qubo(&file(&folder, "q.csv", "i,j,value\na,a,-1\nb,b,-2\na,b,4\n"), &options)?;
    let _: Vec<String> = notes;
    let qubo::Answer { values, energy, energy_bound, certified, relaxation, .. } =
        qubo::solve(&model, &maxcut::Settings::default())?;
    assert!(ids == ["a", "b"] && values == [0i8, 1] && energy == -2.0 && energy_bound <= energy && certified);
    assert!(relaxation.x.rows() == 3 && model.energy(&values) == energy);
    let spins =
        qubo::Model::new(model.variable_count(), model.terms().iter().copied(), qubo::Domain::Spins)?.maximized();
    assert!(spins.domain() == qubo::Domain::Spins && qubo::solve(&spins, &maxcut::Settings::default())?.energy == 7.0);
    Ok(())
}

#[test]
fn tables() -> Result<()> {
    let (folder, mut selection) = (tempfile::tempdir().unwrap(), Selection::default());
    (selection.columns, selection.label, selection.drop_incomplete) = (vec!["x".into()], Some("kind".into()), true);
    let Dataset { mut features, labels, dropped, notes, .. } =
        read_table(&file(&folder, "t.csv", "x,kind\n1,a\n,a\n2,a\n9,b\n"), &selection)?;
    let _: (Vec<usize>, Vec<String>) = (dropped, notes);
    [Scale::None, Scale::MaxAbs, Scale::Standard].into_iter().for_each(|scale| scale.apply(&mut features));
    assert_eq!(Some(cluster_until(&features, 2, 0, &Cancellation::default())?.labels), labels);
    Ok(())
}

#[test]
fn networks() -> Result<()> {
    let (folder, mut options, mut settings) =
        (tempfile::tempdir().unwrap(), NetworkOptions::default(), snl::Settings::default());
    options.anchors = Some(file(&folder, "anchors.csv", "id,x,y\na,0,0\nb,6,0\nc,0,8\nd,9,12\n"));
    options.truth = Some(file(&folder, "truth.csv", "id,x,y\nt,3,4\n"));
    (options.dimension, options.columns, options.epoch) = (Some(2), Vec::new(), None::<String>);
    let read =
        read_network(&file(&folder, "ranges.csv", "a,b,distance\nt,a,5.01\nt,b,4.99\nt,c,5\nt,d,10.02\n"), &options)?;
    assert!(read.id(Node::Sensor(0)) == "t" && read.tag_and_epoch(0).is_none());
    let NetworkFile { network, truth, notes, warnings, .. } = read;
    let _: [Vec<String>; 2] = [notes, warnings];
    let _ = ([Side::Above, Side::Below], [Loss::Squared, Loss::Huber, Loss::Cauchy, Loss::Tukey]);
    (settings.side, settings.height) = (None::<Side>, None::<f64>);
    let found = snl::localize(&network, &settings)?;
    assert!(network.rmse(&found.positions, &truth.unwrap()).unwrap() < 0.05 && found.guessed_radio_range.is_none());
    let Diagnosis { sensors, ranges, noise, is_bad_fit, suspect_anchors, is_sampled, .. } = found.diagnosis;
    assert!(noise.unwrap() < 0.1 && !is_bad_fit && suspect_anchors == [0usize; 0] && !is_sampled);
    let SensorFit { covariance, .. } = sensors[0];
    assert!((sensors[0].deviations()[0].powi(2) / covariance[0][0] - 1.0).abs() < 1e-9);
    let Misfit { studentized, stands_out, discounted, .. } = ranges[0];
    assert!(studentized.is_finite() && !stands_out && !discounted);
    let flags = [Flag::CutOff, Flag::TooFewRanges, Flag::BadFit, Flag::Ambiguous];
    assert_eq!(flags.map(Flag::name), ["cut_off", "too_few_ranges", "bad_fit", "ambiguous"]);
    Ok(())
}
