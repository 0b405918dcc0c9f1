//! Hops from minimum to minimum, where there are many of nearly the same inertia, as in data without clear clusters.
//!
//! Lloyd's iterations creep there, and a sample cannot rank the minima. So a hop moves one mean, lets all of them drift
//! on small batches of ever new rows, with momentum, and only then measures them against all the rows.

use rdrsom_core::linalg::random::{Rng, RngExt, substream};
use rdrsom_core::linalg::vector::sort_by_real;
use rdrsom_core::linalg::{Matrix, parallel, vector};
use rdrsom_core::solver::Session;

use super::mini_batch::{MiniBatchMeans, Stage};
use super::sketch::{GROUP, Sketch};

/// A round has this many troops of this many hops. A troop drifts on the same batches, which are then in the cache.
/// The numbers are fixed, so that the result does not depend on the thread count.
const TROOPS: usize = 4;
const TROOP: usize = 4;
/// So many of a round's new minima, the best, are brought to rest more finely.
const REFINED: usize = 2;
/// All rounds together cost about as much as measuring the rows this many times. Batches have a least size, so a smaller
/// table gets as much work as one of so many rows, within a limit of its own.
const PASSES: usize = 2800;
const BUDGET_ROWS: usize = 50_000;
const MAX_PASSES: usize = 7000;
/// Hopping goes on while one hop in this many finds a new minimum near the best.
const HOPS_PER_FIND: usize = 4;
/// After this many rounds from one minimum the next best gets its turn, or the search would stay in one region.
const ROUNDS_PER_MINIMUM: usize = 2;
/// Near means within this fraction of the best inertia.
const NEAR: f64 = 3e-3;
const REMEMBERED: usize = 32;
/// Single precision cannot rank minima whose inertia is a smaller share than this of that about one mean.
const LEAST_INERTIA: f64 = 1e-3;

/// Small batches let the means wander out of their minimum, and shrinking steps on larger ones bring them to rest.
const WANDERING: Stage = Stage {
    steps: 60,
    groups_per_mean: 8,
    share: 0.0,
    is_resting: false,
};
const RESTING: Stage = Stage {
    steps: 60,
    groups_per_mean: 8,
    share: 0.25,
    is_resting: true,
};
const REFINING: Stage = Stage {
    steps: 80,
    groups_per_mean: 8,
    share: 0.9,
    is_resting: true,
};
/// At the end, steps on all the rows rank this many of the best minima exactly.
const FINALISTS: usize = 8;
const SETTLING: Stage = Stage {
    steps: 20,
    groups_per_mean: 0,
    share: 20.0,
    is_resting: false,
};

/// The same drifts with their inertias, the best first.
fn ranked(sketch: &Sketch, mut drifts: Vec<MiniBatchMeans>) -> Vec<MiniBatchMeans> {
    let inertias = sketch.inertias(&drifts.iter().map(|drift| &drift.means).collect::<Vec<_>>());
    drifts
        .iter_mut()
        .zip(inertias)
        .for_each(|(drift, inertia)| drift.inertia = inertia);
    sort_by_real(&mut drifts, |partition| partition.inertia);
    drifts
}

/// The drifts after one more stage, [`ranked`].
fn polished(
    sketch: &Sketch,
    drifts: &[MiniBatchMeans],
    stage: &Stage,
    seed: u64,
) -> Vec<MiniBatchMeans> {
    let troops = parallel::map_tasks(drifts.len(), |index| {
        let mut troop = vec![drifts[index].clone()];
        stage.run(sketch, &mut troop, &mut substream(seed, index));
        troop
    });
    ranked(sketch, troops.concat())
}

/// How many rounds the budget allows. Summing a row as well as measuring it counts threefold.
fn most_rounds(sketch: &Sketch, k: usize) -> usize {
    let groups = sketch.group_count();
    let measured = (PASSES * groups.max(BUDGET_ROWS / GROUP)).min(MAX_PASSES * groups);
    let cost = |stages: &[Stage]| {
        groups
            + 3 * stages
                .iter()
                .map(|stage| stage.steps * stage.batch(sketch, k))
                .sum::<usize>()
    };
    measured / (TROOPS * TROOP * cost(&[WANDERING, RESTING]) + REFINED * cost(&[REFINING]))
}

/// Hops from one of the `best` minima, and adds to them. Returns how many new ones near the best it met.
fn round(sketch: &Sketch, best: &mut Vec<MiniBatchMeans>, seed: u64) -> usize {
    let from = vector::first_least(
        best.iter()
            .map(|minimum| (minimum.rounds / ROUNDS_PER_MINIMUM) as f64),
    );
    best[from].rounds += 1;
    let troops = parallel::map_tasks(TROOPS, |index| {
        let mut rng = substream(seed, index);
        let mut troop: Vec<_> = (0..TROOP)
            .map(|_| best[from].kicked(sketch, &mut rng))
            .collect();
        [WANDERING, RESTING]
            .iter()
            .for_each(|stage| stage.run(sketch, &mut troop, &mut rng));
        troop
    });
    let mut finds: Vec<MiniBatchMeans> = Vec::new();
    for drift in ranked(sketch, troops.concat()) {
        let is_near = drift.inertia <= (1.0 + NEAR) * best[0].inertia;
        if is_near
            && !best
                .iter()
                .chain(&finds)
                .any(|known| drift.is_same_minimum(known))
        {
            finds.push(drift);
        }
    }
    for drift in polished(sketch, &finds[..finds.len().min(REFINED)], &REFINING, !seed) {
        match best.iter_mut().find(|known| drift.is_same_minimum(known)) {
            Some(known) if drift.inertia < known.inertia => {
                (known.means, known.inertia) = (drift.means, drift.inertia)
            }
            Some(_) => {}
            None => best.push(drift),
        }
    }
    sort_by_real(best, |partition| partition.inertia);
    best.truncate(REMEMBERED);
    finds.len()
}

/// The best means to be found from `start`, or nearly those if there are no better.
pub(super) fn hop_from(data: &Matrix, start: &Matrix, rng: &mut Rng, session: &Session) -> Matrix {
    let sketch = Sketch::new(data, rng);
    let mut best = ranked(
        &sketch,
        vec![MiniBatchMeans::new(sketch.standardised(start))],
    );
    let most = most_rounds(&sketch, start.rows());
    let mut rounds = 0;
    let mut finds = 0;
    let is_fruitful =
        |rounds: usize, finds: usize| HOPS_PER_FIND * (finds + TROOP) >= TROOPS * TROOP * rounds;
    while best[0].inertia > LEAST_INERTIA
        && rounds < most
        && is_fruitful(rounds, finds)
        && session.exhausted().is_none()
    {
        finds += round(&sketch, &mut best, rng.random());
        rounds += 1;
    }
    if best.len() > 1 && session.exhausted().is_none() {
        best = polished(
            &sketch,
            &best[..best.len().min(FINALISTS)],
            &SETTLING,
            rng.random(),
        );
    }
    sketch.in_own_units(&best[0].means)
}
