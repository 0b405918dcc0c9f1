//! The best route to a clustering: several starts, each rounded and polished, then moves of whole means. On many rows
//! that search runs on a sample. Hops among close minima, and a shorter search on all the rows, go on from its results.

mod basin_hopping;
mod indicator;
mod mini_batch;
mod sketch;

use std::borrow::Cow;

use super::lloyd::partition::Partition;
use super::lloyd::rows::Rows;
use super::lloyd::seeding::seeds;
use super::{Clustering, KMeans};
use crate::Result;
use crate::linalg::random::{Rng, RngExt, substream};
use crate::linalg::{Matrix, dense, parallel, vector};
use crate::solver::{Method, Objective, Session, Solution, Status};
use basin_hopping::hop_from;
use indicator::indicator;

/// Starts from the relaxation, and RDRSOM's iterations on each: the labels settle long before the gradient is small.
const RELAXED_STARTS: usize = 2;
const RELAXED_ITERATIONS: usize = 100;
const SEEDED_STARTS: usize = 12;
/// Candidates polished side by side. A fixed number, so that the result does not depend on the thread count.
const BATCH: usize = 4;
/// Lloyd's iterations on a candidate stop at this relative gain.
const ROUGH_GAIN: f64 = 1e-4;
const FINE_GAIN: f64 = 1e-7;
/// A roughly polished candidate within this fraction of the best may yet overtake it.
const CONTENDING: f64 = 5e-3;

/// A sample has this many rows and this many more per cluster. It is drawn only from twice as many.
const SAMPLE_ROWS: (usize, usize) = (10_000, 200);

/// After a sample, each mean is moved once on all the rows, as long as those tries come to no more rows than this.
const RELOCATED_ROWS: usize = 1_000_000;
/// A sample ranks close minima wrongly, so this many of its best are ranked again on all the rows.
const SAMPLE_KEPT: usize = 16;

/// The best partitions so far, the best first.
struct Search<'a> {
    rows: &'a Rows<'a>,
    k: usize,
    seed: u64,
    tried: usize,
    kept: usize,
    best: Vec<Partition<'a>>,
}

impl<'a> Search<'a> {
    fn new(rows: &'a Rows, k: usize, seed: u64) -> Self {
        Self { rows, k, seed, tried: 0, kept: BATCH, best: Vec::new() }
    }

    fn add(&mut self, partitions: impl IntoIterator<Item = Partition<'a>>) {
        self.best.extend(partitions);
        self.best.sort_by(|a, b| a.inertia.total_cmp(&b.inertia));
        // Rough polishing leaves many versions of one minimum, which would crowd out the others.
        self.best.dedup_by(|later, earlier| later.inertia <= (1.0 + 2.0 * ROUGH_GAIN) * earlier.inertia);
        self.best.truncate(self.kept);
    }

    /// Polishes a batch of new partitions, which `make` gives by their number.
    fn try_batch(&mut self, session: &mut Session, make: impl Fn(&Self, usize, &mut Rng) -> Partition<'a> + Sync) {
        if session.exhausted().is_none() || self.best.is_empty() {
            let polished = parallel::map_tasks(BATCH, |offset| {
                make(self, self.tried + offset, &mut substream(self.seed, self.tried + offset)).lloyd(ROUGH_GAIN)
            });
            self.add(polished);
            self.tried += BATCH;
            session.counts.iterations += BATCH;
        }
    }

    fn try_seedings(&mut self, session: &mut Session) {
        self.try_batch(session, |search, _, rng| Partition::around(search.rows, &seeds(search.rows, search.k, rng)));
    }

    /// Tries the best partition with one mean moved, which `label` chooses by the candidate's number.
    fn try_relocations(&mut self, session: &mut Session, label: impl Fn(usize) -> usize + Sync) {
        let squares = self.best[0].squares();
        self.try_batch(session, |search, index, rng| search.best[0].relocated(label(index), &squares, rng));
    }

    /// Polishes finely the partitions that may prove the best, and returns the one that does.
    fn settle(mut self) -> Partition<'a> {
        let count = self.best.partition_point(|other| other.inertia <= (1.0 + CONTENDING) * self.best[0].inertia);
        // One at a time, since each shares its passes among the threads.
        let settled: Vec<_> = self.best.drain(..count).map(|partition| partition.lloyd(FINE_GAIN)).collect();
        self.add(settled);
        self.best.swap_remove(0)
    }

    /// `problem` has the same rows, before they were centred.
    fn try_relaxations(&mut self, problem: &KMeans, start: Option<Matrix>, session: &mut Session) -> Result<()> {
        let seed = self.seed;
        let own_starts =
            (0..RELAXED_STARTS).map(|index| problem.manifold().random_point(seed.wrapping_add(index as u64)));
        for start in start.into_iter().chain(own_starts).take(RELAXED_STARTS) {
            let relaxed = session.run(problem, start, Method::RDRSOM, session.options.tolerance, RELAXED_ITERATIONS)?;
            self.add([Partition::from_factor(self.rows, &relaxed.x).lloyd(ROUGH_GAIN)]);
        }
        Ok(())
    }

    /// The full search.
    fn explore(&mut self, session: &mut Session) {
        let k = self.k;
        (0..SEEDED_STARTS / BATCH).for_each(|_| self.try_seedings(session));
        for _ in 0..(3 * self.k).clamp(12, 96).div_ceil(BATCH) {
            self.try_relocations(session, |index| index % k);
        }
    }

    /// The means that the full search finds on a sample, by their inertias on all the rows.
    fn sampled_means(&mut self, size: usize, rng: &mut Rng, session: &mut Session) -> Vec<(f64, Matrix)> {
        let all = self.rows.plain;
        let sample = all.select_rows(&(0..size).map(|_| rng.random_range(0..all.rows())).collect::<Vec<_>>());
        // A sample may have fewer distinct rows than there are clusters.
        if KMeans::new(&sample, self.k).is_err() {
            return Vec::new();
        }
        let rows = Rows::new(&sample);
        let mut small = Search { kept: SAMPLE_KEPT, ..Search::new(&rows, self.k, self.seed) };
        small.explore(session);
        self.tried = small.tried;
        let mut ranked: Vec<_> =
            small.best.into_iter().map(|best| (self.rows.inertia_about(&best.means), best.means)).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked
    }

    /// The full search on a sample, and hops from its best. These can miss a few far rows, which seedings and moves on
    /// all the rows then find.
    fn explore_sample(&mut self, size: usize, session: &mut Session) {
        let (all, k, mut rng) = (self.rows.plain, self.k, substream(!self.seed, 0));
        let mut sampled = self.sampled_means(size, &mut rng, session);
        // Hopping pays where more minima contend than a batch can polish.
        if sampled.get(BATCH).is_some_and(|later| later.0 <= (1.0 + CONTENDING) * sampled[0].0)
            && session.exhausted().is_none()
        {
            let hopped = hop_from(all, &sampled[0].1, &mut rng, session);
            if hopped.is_crowded {
                return self.end_among_many(&hopped.means, session);
            }
            sampled[0].1 = hopped.means;
        }
        if !sampled.is_empty() {
            self.try_batch(session, |search, index, _| {
                Partition::around(search.rows, &sampled[index % BATCH % sampled.len()].1)
            });
        }
        self.try_seedings(session);
        for _ in 0..k.div_ceil(BATCH).min(RELOCATED_ROWS / (BATCH * all.rows())) {
            self.try_relocations(session, |index| index % k);
        }
        self.move_spare_means(session);
    }

    /// Moves the least needed mean for as long as that gains.
    fn move_spare_means(&mut self, session: &mut Session) {
        for _ in 0..self.k {
            let (before, spare) = (self.best[0].inertia, self.best[0].least_needed());
            self.try_relocations(session, |_| spare);
            if self.best[0].inertia >= (1.0 - 3.0 * ROUGH_GAIN) * before {
                break;
            }
        }
    }

    /// Ends a search that has met many close minima. A rough partition is slow to settle there, and unlikely to win.
    fn end_among_many(&mut self, means: &Matrix, session: &mut Session) {
        self.add([Partition::around(self.rows, means).lloyd(FINE_GAIN)]);
        self.move_spare_means(session);
        // Hartigan's moves would make the last small gains too, but each round of them measures every row.
        self.best = vec![self.best.swap_remove(0).lloyd(0.0)];
    }
}

/// The rows less an origin, and that origin: their mean if their sums would otherwise lose digits, and else zero.
fn centred(data: &Matrix) -> (Cow<'_, Matrix>, Vec<f64>) {
    let mut mean = vec![0.0; data.stride()];
    dense::mean_row(data, data.rows(), &mut mean);
    let mean_square = vector::dot(data.padded(), data.padded()) / data.rows() as f64;
    if vector::dot(&mean, &mean) > 0.9 * mean_square {
        (Cow::Owned(Matrix::from_fn(data.rows(), data.cols(), |i, j| data[(i, j)] - mean[j])), mean)
    } else {
        (Cow::Borrowed(data), vec![0.0; data.cols()])
    }
}

/// The solution holds the indicator matrix of the clustering.
pub(crate) fn auto(
    problem: &KMeans,
    start: Option<Matrix>,
    seed: u64,
    session: &mut Session,
) -> Result<(Solution, Clustering)> {
    let (count, k, (centred, origin)) = (problem.data.rows(), problem.k, centred(problem.data));
    let rows = Rows::new(&centred);
    let (mut search, sample_size) = (Search::new(&rows, k, seed), SAMPLE_ROWS.0 + SAMPLE_ROWS.1 * k);
    if count < 2 * sample_size {
        search.try_relaxations(problem, start, session)?;
        search.explore(session);
    } else {
        search.add(start.map(|start| Partition::from_factor(&rows, &start).lloyd(ROUGH_GAIN)));
        search.explore_sample(sample_size, session);
    }
    let status = session.exhausted().unwrap_or(Status::Converged);
    let best = if status == Status::Converged { search.settle().hartigan() } else { search.best.swap_remove(0) };
    let (cost, gradient_norm) = (indicator::cost(&best, &origin), indicator::gradient_norm(&best));
    let clustering = best.into_clustering();
    let x = indicator(&clustering.labels, k);
    session.report(cost, gradient_norm);
    Ok((Solution { x, cost, gradient_norm, status, counts: session.counts, time: session.elapsed() }, clustering))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::kmeans::cluster;

    /// Enough rows for a sample, with no clusters. The first `far` lie apart.
    fn cube(seed: u64, far: usize) -> Matrix {
        let mut rng = substream(seed, 0);
        Matrix::from_fn(60_000, 10, |i, _| rng.random::<f64>() + if i < far { 12.0 } else { 0.0 })
    }

    #[test]
    fn among_many_close_minima_the_search_beats_ten_plain_starts() {
        for seed in 0..3 {
            let data = cube(seed, 0);
            let rows = Rows::new(&data);
            let plain = |start| Partition::around(&rows, &seeds(&rows, 8, &mut substream(99, start))).lloyd(FINE_GAIN);
            let least = (0..10).map(|start| plain(start).inertia).fold(f64::INFINITY, f64::min);
            assert!(cluster(&data, 8, 0).unwrap().inertia < least, "seed {seed}");
        }
    }

    #[test]
    fn among_many_close_minima_a_far_row_gets_its_own_cluster() {
        let labels = cluster(&cube(3, 1), 8, 0).unwrap().labels;
        assert!(!labels[1..].contains(&labels[0]));
    }

    #[test]
    fn hops_do_not_depend_on_the_thread_count() {
        let data = cube(4, 0);
        let labels = |threads: usize| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| cluster(&data, 8, 0)).unwrap().labels
        };
        assert!(labels(1) == labels(3));
    }
}
