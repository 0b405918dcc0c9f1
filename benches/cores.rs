//! RDRSOM on G55 beside the time that a cache line takes between two cores: `cargo bench --bench cores`.
//!
//! A virtual machine's cores can move between dies and sockets from one second to the next. Short rounds, each with its
//! own measure of the distance, tell that apart from the code's speed.

mod timing;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};
use rdrsom::input::gset;
use rdrsom::problem::maxcut::MaxCut;
use rdrsom::solver::{Objective, Point};
use timing::{iteration_time, median};

const ROUNDS: usize = 100;
const ITERATIONS: usize = 120;
/// The upper ends of the classes of distance, in nanoseconds.
const CLASSES: [f64; 3] = [60.0, 100.0, f64::INFINITY];

/// Nanoseconds for a write by one of the pool's two threads to reach the other.
fn distance(pool: &ThreadPool) -> f64 {
    const TURNS: usize = 20_000;
    let turn = AtomicUsize::new(0);
    let times = pool.broadcast(|thread| {
        let started = Instant::now();
        for own in (thread.index()..TURNS).step_by(2) {
            while turn.load(Ordering::Acquire) != own {
                std::hint::spin_loop();
            }
            turn.store(own + 1, Ordering::Release);
        }
        started.elapsed().as_secs_f64()
    });
    1e9 * times[0].min(times[1]) / TURNS as f64
}

fn gradient_time(objective: &MaxCut, point: &mut Point) -> f64 {
    objective.evaluate(point, &[], &mut []);
    let started = Instant::now();
    (0..ITERATIONS).for_each(|_| objective.evaluate(point, &[], &mut []));
    started.elapsed().as_secs_f64() / ITERATIONS as f64
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    if std::thread::available_parallelism()?.get() < 2 {
        return Err("this benchmark needs two cores".into());
    }
    let graph = gset("G55").expect("a Gset graph");
    let objective = MaxCut::new(&graph, graph.paper_rank())?;
    let mut point = Point::evaluated(&objective, objective.manifold().random_point(0));
    let [one, two] = [1, 2].map(|threads| ThreadPoolBuilder::new().num_threads(threads).build());
    let one = one?;
    let two = two?;
    let mut classes = CLASSES.map(|_| Vec::new());
    for _ in 0..ROUNDS {
        // Busy cores tend to stay where they are, and idle ones to be placed anew.
        std::thread::sleep(Duration::from_millis(200));
        let alone = one.install(|| {
            iteration_time(
                &objective,
                &point.x,
                rdrsom::solver::Method::RDRSOM,
                ITERATIONS,
            )
        });
        let before = distance(&two);
        let (paired, gradient) = two.install(|| {
            (
                iteration_time(
                    &objective,
                    &point.x,
                    rdrsom::solver::Method::RDRSOM,
                    ITERATIONS,
                ),
                gradient_time(&objective, &mut point),
            )
        });
        let [first, last] =
            [before, distance(&two)].map(|time| CLASSES.partition_point(|&end| end < time));
        // A round in which the cores moved belongs to no class.
        classes[first].extend((first == last).then_some([
            before,
            1e3 * paired,
            alone / paired,
            paired / gradient,
        ]));
    }
    println!(
        "{:>8} {:>12} {:>12} {:>12} {:>12}",
        "rounds", "distance ns", "iteration ms", "one / two", "gradients"
    );
    for rounds in classes.iter().filter(|rounds| !rounds.is_empty()) {
        let [distance, time, gain, gradients] =
            std::array::from_fn(|figure| median(rounds.iter().map(|round| round[figure])));
        println!(
            "{:8} {distance:12.0} {time:12.2} {gain:12.2} {gradients:12.2}",
            rounds.len()
        );
    }
    Ok(())
}
