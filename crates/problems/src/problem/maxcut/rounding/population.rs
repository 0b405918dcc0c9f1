//! One generation of the annealing search: a population of annealed cuts, recombined until it agrees.

use rdrsom_core::linalg::parallel;
use rdrsom_core::linalg::random::{Rng, RngExt, substream};
use rdrsom_core::linalg::vector::sort_by_real;

use super::local_search::Candidate;
use super::recombination::{HOT, Recombiner, sweep_work};

/// The work is split among this many tasks on any number of threads.
pub(super) const TASKS: usize = 2;
/// The share of a generation that goes to annealing, the cuts that each task then keeps, and the children it makes.
const ANNEALING_SHARE: f64 = 0.7;
const KEPT: usize = 10;
const CHILDREN: f64 = 50.0;
/// A generation ends after this many rounds without a better child.
const PATIENCE: usize = 6;
const PARENTS: usize = 4;
/// The work of contracting and expanding, in sweeps of the whole graph.
const CHILD_OVERHEAD: f64 = 14.0;

pub(super) fn in_parallel<T: Send>(
    rng: &mut Rng,
    task: impl Fn(usize, &mut Rng) -> T + Sync,
) -> Vec<T> {
    let seed = rng.random();
    parallel::map_tasks(TASKS, |index| task(index, &mut substream(seed, index)))
}

/// Anneals each task's `starts`, recombines until the population agrees or `sweeps` are spent, and merges the population
/// into `best`. It ends early at a weight of `enough`. Returns the sweeps spent.
pub(super) fn generation(
    recombiner: Recombiner,
    starts: &[Vec<u32>],
    sweeps: f64,
    (best, enough): (&mut Candidate, f64),
    rng: &mut Rng,
) -> f64 {
    let mut spent = ANNEALING_SHARE * sweeps;
    let deadline = recombiner.deadline;
    let annealer = Recombiner {
        deadline: &deadline.share(ANNEALING_SHARE),
        ..recombiner
    };
    let mut population = in_parallel(rng, |task, rng| {
        annealer.annealed(&starts[task], HOT, spent as usize, KEPT, rng)
    })
    .concat();
    let child_sweeps = ((sweeps - spent) / CHILDREN - CHILD_OVERHEAD).max(8.0);
    let mut rounds_without_gain = 0;
    let goes_on = |population: &[Candidate]| {
        population.len() >= TASKS * PARENTS
            && population.iter().all(|own| own.weight < enough)
            && !deadline.has_passed()
    };
    while spent < sweeps && rounds_without_gain < PATIENCE && goes_on(&population) {
        let mut order: Vec<usize> = (0..population.len()).collect();
        (0..TASKS * PARENTS).for_each(|k| order.swap(k, rng.random_range(k..population.len())));
        order.chunks_mut(PARENTS).for_each(|family| {
            sort_by_real(family, |&i| -population[i].weight);
        });
        let children = in_parallel(rng, |task, rng| {
            let parents: Vec<&Candidate> = order[task * PARENTS..][..PARENTS]
                .iter()
                .map(|&k| &population[k])
                .collect();
            recombiner.child(&parents, child_sweeps * sweep_work(recombiner.graph), rng)
        });
        rounds_without_gain += 1;
        for (family, child) in order.chunks(PARENTS).zip(children) {
            if let Some(child) =
                child.filter(|child| child.weight > population[family[PARENTS - 1]].weight)
            {
                population[family[PARENTS - 1]] = child;
                rounds_without_gain = 0;
            }
        }
        spent += child_sweeps + CHILD_OVERHEAD;
    }
    population
        .iter()
        .for_each(|candidate| best.keep_better(candidate));
    population
        .iter()
        .take_while(|_| !deadline.has_passed())
        .for_each(|candidate| best.absorb(recombiner.graph, &candidate.sides));
    spent + CHILD_OVERHEAD
}
