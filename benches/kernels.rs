//! Each hot loop beside its floor, measured in the same run: `cargo bench`.
//!
//! A sparse kernel's floor is the time to stream as many bytes through a plain loop over the same matrices. A tall
//! dense kernel's floor is its arithmetic at the best rate of a square product, on every thread.

mod timing;

use rdrsom::Matrix;
use rdrsom::input::{NetworkRecipe, gset};
use rdrsom::manifold::{Manifold, Stiefel};
use rdrsom::problem::kmeans::KMeans;
use rdrsom::problem::kohn_sham::KohnSham;
use rdrsom::problem::maxcut::{Graph, MaxCut, with_kernels};
use rdrsom::problem::snl::{AnchorRanges, Model};
use rdrsom::solver::{Method, Objective, Point};
use timing::{gradient_time, iteration_time, median, multiply_add_time, stream_time, time};

const ITERATIONS: usize = 100;

fn report(kernel: &str, seconds: f64, floor: f64) {
    println!(
        "{kernel:44} {:9.3} {:9.3} {:7.2}",
        1e3 * seconds,
        1e3 * floor,
        seconds / floor
    );
}

/// The kernels of a problem whose gradient reads `gathers` other rows for each row, and whose RDRSOM iteration reads or
/// writes `streams` matrices' worth of rows among `matrices`.
fn sparse(name: &str, objective: &dyn Objective, gathers: f64, (streams, matrices): (f64, usize)) {
    let x = objective.manifold().random_point(0);
    let point = Point::evaluated(objective, x.clone());
    let mut out = x.clone();
    let gradient = gradient_time(objective, &x);
    report(
        &format!("{name}: gradient"),
        gradient,
        (2.0 + gathers) * stream_time(&x, 2),
    );
    let hessian = time(|| _ = objective.riemannian_hessian(&point, &point.gradient, &mut out));
    report(
        &format!("{name}: Hessian product"),
        hessian,
        (3.0 + gathers) * stream_time(&x, 3),
    );
    let retraction = time(|| {
        objective
            .manifold()
            .retract(&x, &[(1e-3, &point.gradient)], &mut out)
    });
    report(
        &format!("{name}: retraction"),
        retraction,
        3.0 * stream_time(&x, 3),
    );

    // Each round takes its own floor, so that a slow spell of the machine hits both alike.
    let round = |_| {
        [
            iteration_time(objective, &x, Method::RDRSOM, ITERATIONS),
            stream_time(&x, matrices),
            gradient_time(objective, &x),
        ]
    };
    let mut rounds: Vec<_> = (0..7).map(round).collect();
    rounds.sort_by(|a, b| (a[0] / a[1]).total_cmp(&(b[0] / b[1])));
    let [iteration, stream, _] = rounds[rounds.len() / 2];
    report(
        &format!("{name}: RDRSOM iteration"),
        iteration,
        streams * stream,
    );
    let ratio = median(
        rounds
            .iter()
            .map(|[iteration, _, gradient]| iteration / gradient),
    );
    println!("{name}: an iteration costs {ratio:.1} gradients");
}

/// The sweeps and the proof of max-cut's `auto`, on a random graph of degree 6.
fn bounding(vertices: usize, rank: usize) -> rdrsom::Result<()> {
    let end = |index: usize| {
        (index as u64 + 1)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .rotate_left(29)
            .wrapping_mul(0xbf58_476d_1ce4_e5b9) as usize
            / 1024
            % vertices
    };
    let graph = Graph::new(
        vertices,
        (0..3 * vertices)
            .map(|k| (end(2 * k), end(2 * k + 1), 1.0))
            .filter(|edge| edge.0 != edge.1),
    )?;
    with_kernels(&graph, rank, |kernel, lines, call| {
        // Six rows are gathered, and one read and written. The edges' ends and weights take one more line.
        let floor = (8.0 + 1.0 / lines as f64)
            * stream_time(&Matrix::from_fn(vertices, 8 * lines, |_, _| 1.0), 2);
        report(
            &format!("auto, {vertices} vertices: {kernel}"),
            time(call),
            floor,
        );
    })
}

fn main() -> rdrsom::Result<()> {
    println!("{:44} {:>9} {:>9} {:>7}", "kernel", "ms", "floor", "ratio");
    for name in ["G55", "G81"] {
        let graph = gset(name).expect("a Gset graph");
        let objective = MaxCut::new(&graph, graph.paper_rank())?;
        let degree = 2.0 * graph.edge_count() as f64 / graph.vertex_count() as f64;
        sparse(name, &objective, degree, (7.0 + 1.5 * degree, 3));
    }
    for (vertices, rank) in [(30_000, 64), (100_000, 80), (1_000_000, 80)] {
        bounding(vertices, rank)?;
    }
    let network = NetworkRecipe::paper(5000).generate()?.network;
    let gathers = 2.0 * (network.ranges().len() - network.anchor_range_count()) as f64 / 5000.0;
    for rank in [20, 3] {
        sparse(
            &format!("SNL n=5000 rank {rank}"),
            &Model::new(&network, AnchorRanges::Exact)?.objective(rank)?,
            gathers,
            (11.0 + 2.0 * gathers, 5),
        );
    }

    let unit = multiply_add_time()?;
    println!(
        "A square product on all threads: {:.0} Gflop/s",
        2e-9 / unit
    );
    for rank in [20, 50] {
        let stiefel = Stiefel::new(10_000, rank)?;
        let product = (10_000 * rank * rank) as f64 * unit;
        let x = stiefel.random_point(0);
        let mut v = stiefel.random_point(1);
        report(
            &format!("Stiefel 10000x{rank}: projection"),
            time(|| stiefel.project(&x, &mut v)),
            2.0 * product,
        );
        let mut out = x.clone();
        report(
            &format!("Stiefel 10000x{rank}: retraction"),
            time(|| stiefel.retract(&x, &[(0.1, &v)], &mut out)),
            1.5 * product,
        );
        report(
            &format!("Kohn-Sham 10000x{rank}: gradient"),
            gradient_time(&KohnSham::new(10_000, rank, 1.0)?, &x),
            1.5 * product,
        );
    }
    let data = Stiefel::new(19_020, 10)?.random_point(0);
    let kmeans = KMeans::new(&data, 10)?;
    let iteration = iteration_time(
        &kmeans,
        &kmeans.manifold().random_point(0),
        Method::RDRSOM,
        ITERATIONS,
    );
    // Three products with the data, and six and a half with a square matrix.
    report(
        "k-means 19020x10, K=10: RDRSOM iteration",
        iteration,
        9.5 * 1_902_000.0 * unit,
    );
    Ok(())
}
