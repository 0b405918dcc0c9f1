//! The most accurate route to positions, as a list of stages. Each group of sensors keeps its best layout by robust
//! misfit, whichever stage found it.

pub(super) mod groups;
pub(super) mod incremental;
mod stress;

use rayon::prelude::*;

use super::estimation::effort::Effort;
use super::estimation::misfit::{Noise, Prior};
use super::model::Model;
use super::settings::{AnchorRanges, Settings};
use crate::Result;
use crate::linalg::{Matrix, parallel};
use crate::solver::{Point, Session, Solution, Status};
use groups::{Group, Groups};
use incremental::search::{Candidates, Search, probe};
use stress::{Descended, Start};

/// Noise above this share of the typical range makes growth unreliable.
pub(super) const HEAVY_NOISE: f64 = 0.07;
/// Below this share, a wall that is guessed a little too wide would do more harm than the noise.
const FAINT_NOISE: f64 = 0.02;
/// So large a share of outliers leaves small groups folded in.
const MANY_OUTLIERS: f64 = 0.025;
/// Growth costs little up to this many sensors, whatever the noise.
const SMALL_GROUP: usize = 60;

struct Stage {
    applies: fn(&Run) -> bool,
    run: fn(&mut Run, &mut Session) -> Result<()>,
}

const STAGES: [Stage; 7] = [
    Stage { applies: |run| run.start.is_some(), run: refine_the_start },
    Stage { applies: |run| run.start.is_none(), run: grow_outward },
    Stage { applies: |run| run.start.is_none() && run.is_free_in_space(), run: lift_what_is_left },
    Stage { applies: |run| run.is_open() && run.groups.list.len() > 1, run: share_the_noise },
    Stage { applies: |run| run.is_open() && run.is_constrained(), run: constrain },
    Stage { applies: |run| run.is_open() && run.wants_guessed_walls(), run: guess_walls },
    Stage { applies: |run| run.is_open(), run: polish },
];

/// What `auto` found.
pub(crate) struct Located {
    /// Its cost is the paper's objective; its gradient norm and status are those of the last refinement.
    pub(crate) solution: Solution,
    /// In the network's units.
    pub(crate) guessed_radio_range: Option<f64>,
    pub(crate) rivals: Rivals,
}

/// For each group, the other layouts that were found.
#[derive(Default)]
pub(crate) struct Rivals(pub(super) Vec<Candidates>);

struct Run<'a> {
    model: &'a Model<'a>,
    settings: &'a Settings,
    start: Option<Matrix>,
    groups: &'a Groups,
    /// One entry per group, as is the next.
    candidates: Vec<Candidates>,
    priors: Vec<Prior>,
    is_beyond_growth: bool,
    /// The answer, once a descent on the whole model has given it.
    lifted: Option<Descended>,
    clearance: Option<f64>,
    gradient_norm: f64,
}

impl Run<'_> {
    /// Whether no descent on the whole model has yet given the answer.
    fn is_open(&self) -> bool {
        self.lifted.is_none()
    }

    /// The descents on the whole model know of no side and no height.
    fn is_free_in_space(&self) -> bool {
        self.settings.side.is_none() && self.settings.height.is_none()
    }

    fn is_constrained(&self) -> bool {
        self.settings.radio_range.is_some()
            || self.clearance.is_some()
            || self.model.anchor_ranges == AnchorRanges::Exact
    }

    fn wants_guessed_walls(&self) -> bool {
        self.groups.list.iter().zip(&self.candidates).any(|(Group { site, .. }, candidates)| {
            let fit = candidates.0[0].fit;
            self.is_free_in_space()
                && site.free > SMALL_GROUP
                && fit.outliers as f64 > MANY_OUTLIERS * site.links.len() as f64
                && fit.noise.level > FAINT_NOISE * site.typical
        })
    }

    fn is_noisy(&self, index: usize) -> bool {
        self.candidates[index].0[0].fit.noise.level > HEAVY_NOISE * self.groups.list[index].site.typical
    }

    fn point(&self) -> Matrix {
        self.groups.point(self.model, self.candidates.iter().map(|candidates| &candidates.0[0].points[..]))
    }

    /// Runs `task` on all groups in parallel, and counts its steps.
    fn each<T: Send>(
        &mut self,
        session: &mut Session,
        task: impl Fn(usize, Search, &mut Candidates) -> T + Sync,
    ) -> Vec<T> {
        let (limits, seed) = (Effort::new(session), self.settings.seed);
        let inputs = self.groups.list.par_iter().zip(&self.priors).zip(&mut self.candidates).enumerate();
        let (outputs, steps): (Vec<T>, Vec<usize>) = inputs
            .map(|(index, ((group, prior), candidates))| {
                let effort = limits.fresh();
                let search = Search { site: &group.site, prior, effort: &effort, seed };
                (parallel::sequentially(|| task(index, search, candidates)), effort.steps())
            })
            .unzip();
        // Groups step side by side, so the longest run of steps counts.
        let steps = steps.into_iter().max().unwrap_or(0);
        session.counts.iterations += steps;
        session.counts.cost_evals += steps;
        session.counts.grad_evals += steps;
        outputs
    }
}

fn refine_the_start(run: &mut Run, session: &mut Session) -> Result<()> {
    let (groups, start) = (&run.groups.list, run.start.clone().unwrap_or_else(|| run.model.blank_point()));
    run.each(session, |index, search, candidates| {
        search.consider(candidates, groups[index].points(&start, groups[index].rows.start));
    });
    Ok(())
}

/// Grows each group, unless it is large, solid and noisy: there growth is slow, and the lift does better. Small groups
/// outside the sample wait until the noise is known.
fn grow_outward(run: &mut Run, session: &mut Session) -> Result<()> {
    let (groups, can_lift) = (run.groups, run.is_free_in_space());
    let verdicts = run.each(session, |index, search, candidates| {
        let Search { site, prior, effort, seed } = search;
        let seen = (site.free > SMALL_GROUP).then(|| probe(site, prior, effort, seed)).flatten();
        if seen.is_some_and(|noise| noise.level > HEAVY_NOISE * site.typical) && can_lift && site.axes == 3 {
            return true;
        } else if groups.is_sampled(index) {
            let noise = Noise { growth: 0.0, ..seen.filter(|_| prior.stated.is_none()).unwrap_or(prior.noise) };
            Search { prior: &Prior { noise, ..*prior }, ..search }.grow(candidates);
        }
        false
    });
    run.is_beyond_growth = verdicts.contains(&true);
    Ok(())
}

/// Lifts the groups that are noisy or still fit badly. If one was beyond growth, the lift of all is the answer.
fn lift_what_is_left(run: &mut Run, session: &mut Session) -> Result<()> {
    let groups = &run.groups.list;
    let wants_lift = |&index: &usize| {
        let (site, candidates) = (&groups[index].site, &run.candidates[index]);
        site.free > 3 && !candidates.0.is_empty() && (run.is_noisy(index) || !candidates.is_at_noise(site))
    };
    let chosen: Vec<usize> = (0..groups.len()).filter(wants_lift).collect();
    if run.is_beyond_growth {
        run.lifted = stress::descend(run.model, run.settings, Start::Lifted, session)?;
    } else if !chosen.is_empty() && session.exhausted().is_none() {
        let part = run.model.restricted(&chosen);
        let Some(lifted) = stress::descend(&part, run.settings, Start::Lifted, session)? else { return Ok(()) };
        run.each(session, |index, search, candidates| {
            if let Ok(place) = chosen.binary_search(&index) {
                search.consider(candidates, groups[index].points(&lifted.solution.x, part.groups[place].start));
            }
        });
        // A fold looks like heavy noise to the lift, which then guesses walls that the best layout has no need of.
        run.clearance = lifted.clearance.filter(|_| chosen.iter().any(|&index| run.is_noisy(index)));
    }
    Ok(())
}

/// Solves or judges each small group under the noise of all.
fn share_the_noise(run: &mut Run, session: &mut Session) -> Result<()> {
    let groups = run.groups;
    let solved = groups.list.iter().zip(&run.candidates).filter_map(|(group, found)| Some((group, found.0.first()?)));
    let pooled = groups.pooled_fit(solved);
    run.priors = groups.list.iter().map(|group| groups.pooled_prior(group, &pooled).unwrap_or(groups.prior)).collect();
    run.each(session, |_, search, candidates| {
        if candidates.0.is_empty() {
            search.grow(candidates);
        } else if search.prior.weight > groups.prior.weight {
            search.review(candidates);
        }
    });
    Ok(())
}

/// Imposes the radio range and exact ranges to anchors.
fn constrain(run: &mut Run, session: &mut Session) -> Result<()> {
    run.lifted = stress::descend(run.model, run.settings, Start::From(run.point(), run.clearance), session)?;
    Ok(())
}

/// Outliers leave small groups folded in, which walls push out. What they give competes with the rest.
fn guess_walls(run: &mut Run, session: &mut Session) -> Result<()> {
    let groups = &run.groups.list;
    if let Some(walled) = stress::descend(run.model, run.settings, Start::Guessing(run.point()), session)? {
        run.each(session, |index, search, candidates| {
            if search.site.free > SMALL_GROUP {
                search.consider(candidates, groups[index].points(&walled.solution.x, groups[index].rows.start));
            }
        });
        run.clearance = walled.clearance;
    }
    Ok(())
}

fn polish(run: &mut Run, session: &mut Session) -> Result<()> {
    let tolerance = session.options.tolerance / (run.groups.list.len() as f64).sqrt();
    let norms = run.each(session, |_, search, candidates| search.polish(candidates, tolerance));
    run.gradient_norm = norms.iter().map(|norm| norm * norm).sum::<f64>().sqrt();
    Ok(())
}

pub(crate) fn auto(
    model: &Model,
    settings: &Settings,
    start: Option<Matrix>,
    session: &mut Session,
) -> Result<Located> {
    settings.validate(model)?;
    let groups = &Groups::new(model, settings);
    let mut run = Run {
        model,
        settings,
        start,
        groups,
        candidates: groups.list.iter().map(|_| Candidates::default()).collect(),
        priors: vec![groups.prior; groups.list.len()],
        is_beyond_growth: false,
        lifted: None,
        clearance: None,
        gradient_norm: f64::NAN,
    };
    for stage in STAGES {
        if (stage.applies)(&run) {
            (stage.run)(&mut run, session)?;
        }
    }
    let (x, gradient_norm, status, clearance) = match run.lifted.take() {
        Some(Descended { solution, clearance }) => (solution.x, solution.gradient_norm, solution.status, clearance),
        None => {
            let unhalted =
                if run.gradient_norm <= session.options.tolerance { Status::Converged } else { Status::Stalled };
            (run.point(), run.gradient_norm, session.exhausted().unwrap_or(unhalted), run.clearance)
        }
    };
    let point = Point::evaluated(&model.objective(model.dimension())?, x);
    session.report(point.cost, gradient_norm);
    Ok(Located {
        solution: Solution { gradient_norm, ..session.conclude(point, status) },
        guessed_radio_range: clearance.map(|radius| radius * model.unit),
        rivals: Rivals(run.candidates),
    })
}
