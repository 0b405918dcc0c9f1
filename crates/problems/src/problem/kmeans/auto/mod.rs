//! The best route to a clustering: greedy k-means++ starts, each improved by breathing, and the best polished to the end.
//!
//! On many rows the starts run on a sample. It holds a usable partition from the first start on.

mod annealing;
mod basin_hopping;
mod breathing;
mod mini_batch;
mod sketch;

use std::borrow::Cow;

use annealing::annealed;
use basin_hopping::hop_from;
use breathing::{ROUGH_GAIN, breathe};
use rdrsom_core::Result;
use rdrsom_core::linalg::random::{RngExt, substream};
use rdrsom_core::linalg::vector::sort_by_real;
use rdrsom_core::linalg::{Matrix, dense, parallel, vector};
use rdrsom_core::solver::{Deadline, Session, Solution, Status};

use super::lloyd::partition::Partition;
use super::lloyd::rows::Rows;
use super::lloyd::seeding::{draw_mean, seeds};
use super::{Clustering, validate};

const FINE_GAIN: f64 = 1e-7;
/// A roughly polished candidate within this fraction of the best may yet overtake it.
const CONTENDING: f64 = 3e-3;
/// Minima within this fraction of each other are a sign of many more.
const CROWDED: f64 = 6e-3;
/// A sample has a tenth of the rows, within these limits, and so many more per cluster. It is drawn only from twice as many.
const LEAST_SAMPLE_ROWS: usize = 1500;
const MOST_SAMPLE_ROWS: usize = 10_000;
const SAMPLE_ROWS_PER_CLUSTER: usize = 200;

/// Up to this many rows, the result from a sample breathes on all of them, which mends what heavy tails hid from it.
const MANY_ROWS: usize = 50_000;

/// Beyond this many clusters one start is enough, and gets all the threads.
const MANY_CLUSTERS: usize = 60;

/// Starts are made in pairs until they have taken so many breaths. Few clusters, or clear ones, leave a breath few places
/// to try: a start then ends soon and chance decides more, so more are made. Costlier breaths are fewer.
fn breath_budget(data: &Matrix) -> usize {
    match (data.rows(), data.cols()) {
        (..1000, _) => 96,
        (_, ..=32) => 24,
        _ => 16,
    }
}

fn sorted(mut partitions: Vec<Partition>) -> Vec<Partition> {
    sort_by_real(&mut partitions, |partition| partition.inertia);
    // Rough polishing leaves many versions of one minimum.
    partitions.dedup_by(|later, earlier| {
        later.inertia <= (1.0 + ROUGH_GAIN) * earlier.inertia && later.resembles(earlier)
    });
    partitions
}

struct Search<'a, 'b> {
    k: usize,
    seed: u64,
    deadline: Deadline,
    session: &'a mut Session<'b>,
}

impl Search<'_, '_> {
    /// One k-means++ start and Lloyd's iterations. Short of time, the seeding leaves half of it to them.
    fn seeded<'r>(
        rows: &'r Rows,
        k: usize,
        (seed, index): (u64, usize),
        deadline: &Deadline,
    ) -> Partition<'r> {
        Partition::around(
            rows,
            &seeds(rows, k, &mut substream(seed, index), &deadline.share(0.6)),
        )
        .lloyd(ROUGH_GAIN, deadline)
    }

    /// The results of all starts, the best first. The first start is `given`, or else is made on all threads before any
    /// other, so that there is an answer soon.
    fn explore<'r>(&mut self, rows: &'r Rows, given: Option<Partition<'r>>) -> Vec<Partition<'r>> {
        let Self {
            k,
            seed,
            ref deadline,
            ..
        } = *self;
        let first = std::sync::Mutex::new(Some(
            given.unwrap_or_else(|| Self::seeded(rows, k, (seed, 0), deadline)),
        ));
        let is_open = self.session.exhausted().is_none();
        let run = |index: usize| {
            let start = if index == 0 {
                first.lock().ok()?.take()?
            } else {
                (is_open && !deadline.has_passed())
                    .then(|| Self::seeded(rows, k, (seed, index), deadline))?
            };
            Some(if is_open {
                breathe(start, &mut substream(!seed, index), deadline)
            } else {
                (start, 0)
            })
        };
        let mut found = Vec::new();
        let mut breaths = 0;
        let is_single = k > MANY_CLUSTERS;

        for index in (0..).step_by(2) {
            let starts = if is_single {
                vec![run(0)]
            } else {
                parallel::map_tasks(2, |offset| run(index + offset))
            };
            for (partition, own) in starts.into_iter().flatten() {
                breaths += 1 + own;
                found.push(partition);
            }
            if is_single
                || k == 1
                || breaths >= breath_budget(rows.plain)
                || !is_open
                || deadline.has_passed()
            {
                break;
            }
        }
        self.session.counts.iterations += breaths;
        sorted(found)
    }

    /// Adds two annealed versions of the best, unless it stands clear of the next.
    fn anneal<'r>(&self, mut found: Vec<Partition<'r>>) -> Vec<Partition<'r>> {
        let &Self {
            k,
            seed,
            ref deadline,
            ..
        } = self;
        let best = &found[0];
        let is_crowded = found.get(1).map_or(k > MANY_CLUSTERS, |next| {
            next.inertia <= (1.0 + CROWDED) * best.inertia
        });
        if is_crowded && self.session.exhausted().is_none() && !deadline.has_passed() {
            let versions = parallel::map_tasks(2, |index| {
                annealed(best, &mut substream(seed, 200 + index), deadline)
            });
            found.extend(versions);
        }
        sorted(found)
    }

    /// Explores a sample, and takes its results to all the rows. A sample misses a few far rows, to which means are
    /// then moved.
    fn explore_sample<'r>(
        &mut self,
        rows: &'r Rows,
        size: usize,
        given: Option<Partition<'r>>,
    ) -> Vec<Partition<'r>> {
        let all = rows.plain;
        let k = self.k;
        let mut rng = substream(!self.seed, 99);
        let deadline = &self.deadline.clone();
        let sample = all.select_rows(
            &(0..size)
                .map(|_| rng.random_range(0..all.rows()))
                .collect::<Vec<_>>(),
        );
        // A sample may have fewer distinct rows than there are clusters.
        if validate(&sample, k).is_err() {
            return self.explore(rows, given);
        }
        let sampled = Rows::new(&sample);
        self.deadline = deadline.share(0.5);
        let found = self.explore(&sampled, None);
        self.deadline = deadline.clone();
        let count = if deadline.has_passed() {
            1
        } else {
            found.len()
        };
        let mut ranked: Vec<_> = found
            .into_iter()
            .take(count)
            .map(|own| (rows.inertia_about(&own.means), own.means))
            .collect();
        sort_by_real(&mut ranked, |&(value, _)| value);

        let (least, _) = ranked[0];
        // Where most starts end in different minima of about the same inertia, a sample cannot rank them.
        let is_crowded = ranked
            .get((ranked.len() / 2).max(usize::from(k <= MANY_CLUSTERS)))
            .is_some_and(|&(middle, _)| middle <= (1.0 + CROWDED) * least);
        let (_, means) = &mut ranked[0];
        if is_crowded && self.session.exhausted().is_none() {
            *means = hop_from(all, means, &mut rng, self.session);
        }
        let mut best = Partition::around(rows, means).lloyd(ROUGH_GAIN, deadline);
        if all.rows() <= MANY_ROWS && self.session.exhausted().is_none() {
            let breaths;
            (best, breaths) = breathe(best, &mut rng, deadline);
            self.session.counts.iterations += breaths;
        }
        for _ in (0..k).take_while(|_| !deadline.has_passed()) {
            let squares = best.squares();
            let label = best.least_needed();
            // A draw by squares would mostly miss a single far row.
            let farthest = vector::first_least(squares[..all.rows()].iter().map(|square| -square));
            let outlying = (squares[farthest] > CONTENDING * best.inertia).then_some(farthest);
            let targets = outlying
                .into_iter()
                .chain([draw_mean(rows, &squares, 3, &mut rng)]);
            drop(squares);
            let mut trials =
                targets.map(|row| best.relocated(label, row).lloyd(ROUGH_GAIN, deadline));
            let Some(moved) =
                trials.find(|moved| moved.inertia < (1.0 - 3.0 * ROUGH_GAIN) * best.inertia)
            else {
                break;
            };
            best = moved;
        }
        sorted([best].into_iter().chain(given).collect())
    }

    /// Polishes finely the partitions that may prove the best, and returns the one that does.
    fn settle<'r>(&self, mut found: Vec<Partition<'r>>) -> Partition<'r> {
        let count =
            found.partition_point(|other| other.inertia <= (1.0 + CONTENDING) * found[0].inertia);
        sorted(
            found
                .drain(..count)
                .map(|partition| partition.lloyd(FINE_GAIN, &self.deadline))
                .collect(),
        )
        .swap_remove(0)
    }
}

/// The rows less an origin, and that origin: their mean if their sums would otherwise lose digits, and else zero.
fn centred(data: &Matrix) -> (Cow<'_, Matrix>, Vec<f64>) {
    let mut mean = vec![0.0; data.stride()];
    dense::mean_row(data, data.rows(), &mut mean);
    let mean_square = vector::dot(data.padded(), data.padded()) / data.rows() as f64;
    if vector::dot(&mean, &mean) > 0.9 * mean_square {
        (
            Cow::Owned(Matrix::from_fn(data.rows(), data.cols(), |i, j| {
                data[(i, j)] - mean[j]
            })),
            mean,
        )
    } else {
        (Cow::Borrowed(data), vec![0.0; data.cols()])
    }
}

/// The relaxation's cost at the partition's indicator matrix: `−Σ nⱼ‖μⱼ‖²` over the clusters.
fn indicator_cost(clustering: &Clustering) -> f64 {
    let square =
        |label: usize| vector::dot(clustering.centres.row(label), clustering.centres.row(label));
    let squares: Vec<f64> = (0..clustering.centres.rows()).map(square).collect();
    -vector::sum(
        &clustering
            .labels
            .iter()
            .map(|&label| squares[label])
            .collect::<Vec<_>>(),
    )
}

/// The point of the relaxation that stands for these labels exactly.
pub fn indicator(labels: &[usize], k: usize) -> Result<Matrix> {
    rdrsom_core::linalg::memory::ensure_fits(2, labels.len(), k)?;
    let mut sizes = vec![0.0_f64; k];
    let mut x = Matrix::zeros(labels.len(), k);
    labels.iter().for_each(|&label| sizes[label] += 1.0);
    labels
        .iter()
        .enumerate()
        .for_each(|(i, &label)| x.row_mut(i)[label] = sizes[label].sqrt().recip());
    Ok(x)
}

/// The solution has the cost of the clustering's [`indicator`], but holds no point: that would take rows times K numbers.
pub fn auto(
    data: &Matrix,
    k: usize,
    start: Option<&Matrix>,
    seed: u64,
    session: &mut Session,
) -> Result<(Solution, Clustering)> {
    weighted(data, None, k, start, seed, session)
}

/// [`auto`], where each row's squared distance may count by a positive weight. The weights' mean is about 1.
pub(super) fn weighted(
    data: &Matrix,
    weights: Option<&[f64]>,
    k: usize,
    start: Option<&Matrix>,
    seed: u64,
    session: &mut Session,
) -> Result<(Solution, Clustering)> {
    validate(data, k)?;
    let (centred, origin) = centred(data);
    let deadline = session.deadline();
    let rows = Rows::new(&centred).weighted(weights);
    let sample_size =
        (data.rows() / 10).clamp(LEAST_SAMPLE_ROWS, MOST_SAMPLE_ROWS) + SAMPLE_ROWS_PER_CLUSTER * k;
    let given =
        start.map(|start| Partition::from_factor(&rows, start).lloyd(ROUGH_GAIN, &deadline));
    let mut search = Search {
        k,
        seed,
        deadline: deadline.clone(),
        session,
    };
    let best = if weights.is_some() {
        let found = search.explore(&rows, given);
        search.settle(search.anneal(found)).lloyd(0.0, &deadline)
    } else if data.rows() < 2 * sample_size {
        let found = search.explore(&rows, given);
        search.settle(search.anneal(found)).hartigan(&deadline)
    } else {
        // Each round of Hartigan's moves measures every row, and on so many rows they gain next to nothing.
        let found = search.explore_sample(&rows, sample_size, given);
        search.settle(found).lloyd(0.0, &deadline)
    };
    let status = session.exhausted().unwrap_or(Status::Converged);
    let mut clustering = Clustering {
        status,
        iterations: session.counts.iterations,
        ..best.into_clustering()
    };
    (0..k).for_each(|label| {
        clustering
            .centres
            .row_mut(label)
            .iter_mut()
            .zip(&origin)
            .for_each(|(value, shift)| *value += shift)
    });
    let cost = indicator_cost(&clustering);
    session.report(cost, f64::NAN);
    let progress =
        rdrsom_core::solver::Progress::new(session.counts, cost, f64::NAN, session.elapsed());
    Ok((Solution::new(Matrix::empty(), status, progress), clustering))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::kmeans::cluster;

    /// Enough rows for a sample, with no clusters. The first `far` lie apart.
    fn cube(seed: u64, far: usize) -> Matrix {
        let mut rng = substream(seed, 0);
        Matrix::from_fn(60_000, 10, |i, _| {
            rng.random::<f64>() + if i < far { 12.0 } else { 0.0 }
        })
    }

    #[test]
    fn among_many_close_minima_the_search_beats_ten_plain_starts() {
        for seed in 0..3 {
            let data = cube(seed, 0);
            let rows = Rows::new(&data);
            let plain = |start| {
                Partition::around(
                    &rows,
                    &seeds(&rows, 8, &mut substream(99, start), &Deadline::default()),
                )
                .lloyd(FINE_GAIN, &Deadline::default())
            };
            let least = (0..10)
                .map(|start| plain(start).inertia)
                .fold(f64::INFINITY, f64::min);
            assert!(cluster(&data, 8, 0).unwrap().inertia < least, "seed {seed}");
        }
    }

    #[test]
    fn among_many_close_minima_a_far_row_gets_its_own_cluster() {
        let labels = cluster(&cube(3, 1), 8, 0).unwrap().labels;
        assert!(!labels[1..].contains(&labels[0]));
    }

    #[test]
    fn the_cost_is_that_of_the_indicator() {
        let data = Matrix::from_fn(203, 3, |i, j| 30.0 + ((i * i + 7 * j) % 31) as f64);
        let clustering = cluster(&data, 4, 0).unwrap();
        let point = rdrsom_core::solver::Point::evaluated(
            &crate::problem::kmeans::KMeans::new(&data, 4).unwrap(),
            indicator(&clustering.labels, 4).unwrap(),
        );
        assert!((indicator_cost(&clustering) / point.cost - 1.0).abs() < 1e-12);
    }

    #[test]
    fn hops_do_not_depend_on_the_thread_count() {
        let data = cube(4, 0);
        let labels = |threads: usize| {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap();
            pool.install(|| cluster(&data, 8, 0)).unwrap().labels
        };
        assert!(labels(1) == labels(3));
    }
}
