//! The gradient of each family's hard instance beside its floor, at the medium and the large size, and what an iteration of
//! `auto` costs: `cargo bench --bench collection`. A ratio that stays the same from one size to the next shows that the
//! time grows no faster than the problem.
//!
//! A floor is the longer of two times: that of the arithmetic at a square product's rate, and that of streaming the point, the
//! gradient and the data through a plain loop.

mod timing;

use rdrsom::Matrix;
use rdrsom::bench::{Case, Size, standard_families};
use rdrsom::solver::Method;
use timing::{gradient_time, iteration_time, multiply_add_time, stream_time};

/// `benches/kernels.rs` has their floors.
const OF_THE_PAPER: [&str; 4] = ["maxcut", "kohn-sham", "kmeans", "snl"];

/// The multiply-adds of a Riemannian gradient, and the doubles that it must read besides its point.
fn work(family: &str, case: &Case, x: &Matrix) -> [f64; 2] {
    let get = |name| case.value(name).unwrap_or(0.0);
    let rows = x.rows() as f64;
    let cols = x.cols() as f64;
    let n = get("n");
    let m = get("m");
    let p = get("p");
    let entries = rows * cols;
    let projection = 2.0 * entries * cols;
    let cubes = get("matrices") * n.powi(3);
    match family {
        "rayleigh" => [7.0 * entries, 0.0],
        "condensate" => [12.0 * entries, entries],
        "subspace" | "brockett" | "procrustes" => [n * n * p + projection, n * n],
        "modes" => [6.0 * entries + 1.5 * projection, 12.0 * n],
        "svd" => [2.0 * m * n * p + 2.0 * (m + n) * p * p, 2.0 * m * n],
        "joint-diagonalization" => [2.5 * cubes + projection, get("matrices") * n * n],
        // Each seen entry gathers a row of either factor.
        "completion" => [7.0 * projection, 8.0 * entries * (cols + 1.5)],
        // An eigendecomposition takes about 4.5 n³ (Golub and Van Loan, section 8.3).
        "karcher" => [7.5 * cubes, get("matrices") * n * n],
        "tyler" => [2.0 * m * n * n + n.powi(3), m * n],
        "correlation" => [1.5 * n * entries, n * n],
        "rotations" => [54.0 * (2.0 * n + get("chords")), 38.0 * (n + get("chords"))],
        "phases" => [4.0 * n * n, n * n],
        // A square root and a division take as long as about thirty multiply-adds. Each pair counts once.
        "thomson" => [45.0 * n * n / 2.0, 0.0],
        "lyapunov" => [
            5.0 * entries + 4.0 * projection,
            2.0 * entries + 10.0 * rows,
        ],
        _ => panic!("{family} has no floor yet"),
    }
}

fn main() -> rdrsom::Result<()> {
    let unit = multiply_add_time()?;
    println!(
        "{:54} {:>9} {:>9} {:>7} {:>10}",
        "gradient", "ms", "floor", "ratio", "iteration"
    );
    for family in standard_families() {
        if OF_THE_PAPER.contains(&family.name()) {
            continue;
        }
        for case in [Size::Medium, Size::Large]
            .into_iter()
            .filter_map(|size| family.cases(size).pop())
        {
            let instance = family.build(&case)?;
            let objective = instance.objective();
            let x = instance.start(0);
            let [arithmetic, data] = work(family.name(), &case, &x);
            let streamed = Matrix::zeros((x.rows() * x.cols() + data as usize / 2).div_ceil(8), 8);
            let floor = (arithmetic * unit).max(2.0 * stream_time(&streamed, 2));
            let gradient = gradient_time(objective, &x);
            let iteration = iteration_time(objective, &x, Method::AUTO, 10);
            let name = format!("{} {case}", family.name());
            let times = [gradient, floor, iteration].map(|time| 1e3 * time);
            println!(
                "{name:54} {:9.3} {:9.3} {:7.2} {:10.3}",
                times[0],
                times[1],
                gradient / floor,
                times[2]
            );
        }
    }
    Ok(())
}
