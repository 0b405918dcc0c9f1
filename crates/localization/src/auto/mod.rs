//! The most accurate route to positions, as a list of stages. Each group of sensors keeps its best layout by robust
//! misfit, whichever stage found it.

mod incremental;
mod lift;

use incremental::search::{Candidates, Search, probe};
use rdrsom_core::Result;
use rdrsom_core::error::ensure;
use rdrsom_core::linalg::{Matrix, parallel};
use rdrsom_core::manifold::Manifold;
use rdrsom_core::solver::{Point, Session, Solution, Status};

use super::estimation::{Effort, Groups, HEAVY_NOISE, Layout, Noise, Prior, RadioRange, Rivals};
use super::model::Model;
use super::settings::{AnchorRanges, Settings};

/// Noise above this share of the typical range crumples a network that no walls hold open.
const CRUMPLING_NOISE: f64 = 0.12;
/// The shares of close pairs that must have a range, for a radio range to be guessed under such noise and under less.
const MOST: f64 = 0.7;
const NEARLY_ALL: f64 = 0.95;
/// A guessed clearance is a tenth below the likely radio range, and the reach about as far above it.
const REACH_OVER_CLEARANCE: f64 = 1.25;
/// Below this share, a wall that is guessed a little too wide would do more harm than the noise.
const FAINT_NOISE: f64 = 0.02;
/// So large a share of outliers leaves small groups folded in.
const MANY_OUTLIERS: f64 = 0.025;
/// Growth costs little up to this many sensors, whatever the noise.
const SMALL_GROUP: usize = 60;

/// What `auto` found.
pub struct Located {
    /// Its cost is the paper's objective; its gradient norm and status are those of the last refinement.
    pub solution: Solution,
    /// In the network's units.
    pub guessed_radio_range: Option<f64>,
    pub rivals: Rivals,
}

type Stage = fn(&mut Run, &mut Session) -> Result<()>;

struct Run<'a> {
    model: &'a Model<'a>,
    settings: &'a Settings,
    start: Option<Matrix>,
    groups: &'a Groups,
    /// One entry per group, as are the next three.
    candidates: Vec<Candidates>,
    priors: Vec<Prior>,
    is_beyond_growth: Vec<bool>,
    radio_ranges: Vec<Option<RadioRange>>,
    /// The last clearance that was guessed and used.
    clearance: Option<f64>,
    gradient_norm: f64,
}

impl Run<'_> {
    /// The lift and the walls know of no side and no height.
    fn is_free_in_space(&self) -> bool {
        self.settings.side.is_none() && self.settings.height.is_none()
    }

    fn is_noisy(&self, index: usize) -> bool {
        self.candidates[index].layouts[0].fit.noise.level
            > HEAVY_NOISE * self.groups.list[index].site.typical
    }

    fn point(&self) -> Matrix {
        self.groups.point(
            self.model,
            self.candidates
                .iter()
                .map(|candidates| &candidates.layouts[0].points[..]),
        )
    }

    /// Runs `task` on all groups in parallel, and counts its steps.
    fn each<T: Send>(
        &mut self,
        session: &mut Session,
        task: impl Fn(usize, Search, &mut Candidates) -> T + Sync,
    ) -> Vec<T> {
        let limits = Effort::new(session);
        let seed = self.settings.seed;
        let inputs = self
            .groups
            .list
            .iter()
            .zip(&self.priors)
            .zip(&mut self.candidates)
            .enumerate();
        let results = parallel::map_items(inputs, |(index, ((group, prior), candidates))| {
            let effort = limits.fresh();
            let search = Search {
                site: &group.site,
                prior,
                effort: &effort,
                seed,
            };
            (
                parallel::sequentially(|| task(index, search, candidates)),
                effort.steps(),
            )
        });
        let (outputs, steps): (Vec<T>, Vec<usize>) = results.into_iter().unzip();
        // Groups step side by side, so the longest run of steps counts.
        let steps = steps.into_iter().max().unwrap_or(0);
        session.counts.iterations += steps;
        session.counts.cost_evals += steps;
        session.counts.grad_evals += steps;
        outputs
    }
}

fn refine_the_start(run: &mut Run, session: &mut Session) -> Result<()> {
    let groups = &run.groups.list;
    let start = run.start.clone().unwrap_or_else(|| run.model.blank_point());
    run.each(session, |index, search, candidates| {
        search.consider(
            candidates,
            groups[index].points(&start, groups[index].rows.start),
        );
    });
    Ok(())
}

/// Grows each group, unless it is large, solid and noisy: there growth is slow, and the lift does better. Small groups
/// outside the sample wait until the noise is known.
fn grow_outward(run: &mut Run, session: &mut Session) -> Result<()> {
    let groups = run.groups;
    let can_lift = run.is_free_in_space();
    run.is_beyond_growth = run.each(session, |index, search, candidates| {
        let Search {
            site,
            prior,
            effort,
            seed,
        } = search;
        let seen = (site.free > SMALL_GROUP)
            .then(|| probe(site, prior, effort, seed))
            .flatten();
        if seen.is_some_and(|noise| noise.level > HEAVY_NOISE * site.typical)
            && can_lift
            && site.axes == 3
        {
            return true;
        } else if groups.is_sampled(index) {
            let noise = Noise {
                growth: 0.0,
                ..seen
                    .filter(|_| prior.stated.is_none())
                    .unwrap_or(prior.noise)
            };
            Search {
                prior: &Prior { noise, ..*prior },
                ..search
            }
            .grow(candidates);
        }
        false
    });
    Ok(())
}

/// Lifts the groups that are beyond growth, are noisy, or still fit badly.
fn lift_what_is_left(run: &mut Run, session: &mut Session) -> Result<()> {
    let groups = &run.groups.list;
    let is_beyond_growth = run.is_beyond_growth.clone();
    let wants_lift = |&index: &usize| {
        let site = &groups[index].site;
        let candidates = &run.candidates[index];
        let is_open =
            site.is_mesh() && !candidates.layouts.is_empty() && session.exhausted().is_none();
        is_beyond_growth[index]
            || (is_open && (run.is_noisy(index) || !candidates.is_at_noise(site)))
    };
    let chosen: Vec<usize> = (0..groups.len()).filter(wants_lift).collect();
    if chosen.is_empty() {
        return Ok(());
    }
    let part = run.model.restricted(&chosen);
    let points_in = |x: &Matrix, index: usize| {
        chosen
            .binary_search(&index)
            .ok()
            .map(|place| groups[index].points(x, part.groups[place].start))
    };
    let first = lift::first_layout(&part);
    let layouts = run.each(session, |index, search, _| {
        Some((
            &groups[index],
            search.refiner().refine(points_in(&first, index)?),
        ))
    });
    let unfolded = lift::unfolded(
        &part,
        run.settings,
        &layouts.into_iter().flatten().collect::<Vec<_>>(),
        session,
    )?;
    let guesses = run.each(session, |index, search, candidates| {
        let points = points_in(&unfolded, index)?;
        let guess = RadioRange::guessed(search.site, &points, MOST);
        if is_beyond_growth[index] {
            candidates
                .layouts
                .push(Layout::assessed(search.site, points, search.prior));
        } else {
            search.consider(candidates, points);
        }
        guess.filter(|_| {
            candidates.layouts[0].fit.noise.level > CRUMPLING_NOISE * search.site.typical
        })
    });
    for (own, guess) in run
        .radio_ranges
        .iter_mut()
        .zip(guesses)
        .filter(|(own, other)| own.is_none() && other.is_some())
    {
        *own = guess;
        run.clearance = guess.map(|guess| guess.clearance);
    }
    let radio_ranges = run.radio_ranges.clone();
    run.each(session, |index, search, candidates| {
        if is_beyond_growth[index] && radio_ranges[index].is_none() {
            candidates.layouts[0] = search
                .refiner()
                .refine(std::mem::take(&mut candidates.layouts[0].points));
        }
    });
    Ok(())
}

/// Solves or judges each small group under the noise of all.
fn share_the_noise(run: &mut Run, session: &mut Session) -> Result<()> {
    let groups = run.groups;
    let solved = groups
        .list
        .iter()
        .zip(&run.candidates)
        .filter_map(|(group, found)| Some((group, found.layouts.first()?)));
    let pooled = groups.pooled_fit(solved);
    run.priors = groups
        .list
        .iter()
        .map(|group| groups.pooled_prior(group, &pooled).unwrap_or(groups.prior))
        .collect();
    run.each(session, |_, search, candidates| {
        if candidates.layouts.is_empty() {
            search.grow(candidates);
        } else if search.prior.weight > groups.prior.weight {
            search.review(candidates);
        }
    });
    Ok(())
}

/// Outliers leave small groups folded in, which walls push out. What they give competes with the rest.
fn guess_walls(run: &mut Run, session: &mut Session) -> Result<()> {
    let radio_ranges = run.radio_ranges.clone();
    let clearances = run.each(session, |index, search, candidates| {
        let site = search.site;
        let best = &candidates.layouts[0];
        let may_be_folded = site.free > SMALL_GROUP
            && best.fit.outliers as f64 > MANY_OUTLIERS * site.links.len() as f64
            && best.fit.noise.level > FAINT_NOISE * site.typical;
        let guess = (may_be_folded && radio_ranges[index].is_none())
            .then(|| RadioRange::guessed(site, &best.points, NEARLY_ALL))??;
        let walled = search.confined(
            best.clone(),
            RadioRange {
                reach: REACH_OVER_CLEARANCE * guess.clearance,
                ..guess
            },
        )?;
        search.consider(candidates, walled.points);
        Some(guess.clearance)
    });
    run.clearance = clearances.into_iter().flatten().next().or(run.clearance);
    Ok(())
}

/// Converges each group, within the walls of its radio range if it has one.
fn polish(run: &mut Run, session: &mut Session) -> Result<()> {
    let tolerance = session.options.tolerance_or(crate::settings::TOLERANCE)
        / (run.groups.list.len() as f64).sqrt();
    let radio_ranges = run.radio_ranges.clone();
    let outcomes = run.each(session, |index, search, candidates| {
        let is_exact = search.site.links.iter().any(|link| link.is_exact);
        let radio = radio_ranges[index].or(is_exact.then_some(RadioRange::UNKNOWN));
        let confined = radio
            .and_then(|radio| search.converged(candidates.layouts[0].clone(), radio, tolerance));
        let is_confined = confined.is_some();
        let (layout, norm) = confined.unwrap_or_else(|| {
            search
                .refiner()
                .polish(candidates.layouts[0].clone(), tolerance)
        });
        candidates.layouts[0] = layout;
        (norm, is_confined)
    });
    ensure!(
        run.settings.radio_range.is_none() || outcomes.iter().all(|&(_, is_confined)| is_confined),
        "the radio range is too large: most sensors within it have no range between them"
    );
    run.gradient_norm = outcomes
        .iter()
        .map(|(norm, _)| norm * norm)
        .sum::<f64>()
        .sqrt();
    Ok(())
}

pub fn auto(
    model: &Model,
    settings: &Settings,
    start: Option<Matrix>,
    session: &mut Session,
) -> Result<Located> {
    settings.validate(model)?;
    let groups = &Groups::new(model, settings);
    let known = settings.radio_range.map(|range| RadioRange {
        clearance: range / model.unit,
        reach: range / model.unit,
    });
    let mut run = Run {
        model,
        settings,
        start,
        groups,
        candidates: groups.list.iter().map(|_| Candidates::default()).collect(),
        priors: vec![groups.prior; groups.list.len()],
        is_beyond_growth: vec![false; groups.list.len()],
        radio_ranges: vec![known; groups.list.len()],
        clearance: None,
        gradient_norm: f64::NAN,
    };
    let is_cold = run.start.is_none();
    let is_free = run.is_free_in_space();
    let stages: [(bool, Stage); 5] = [
        (
            true,
            if is_cold {
                grow_outward
            } else {
                refine_the_start
            },
        ),
        (is_cold && is_free, lift_what_is_left),
        (groups.list.len() > 1, share_the_noise),
        (is_free && settings.radio_range.is_none(), guess_walls),
        (true, polish),
    ];
    for (applies, stage) in stages {
        let is_laid_out = run
            .candidates
            .iter()
            .all(|candidates| !candidates.layouts.is_empty());
        if applies && !(is_laid_out && Effort::new(session).is_overdue(model.sensors.len())) {
            stage(&mut run, session)?;
        }
    }
    let mut x = run.point();
    let gradient_norm = run.gradient_norm;
    let objective = model.objective(model.dimension())?;
    if model.anchor_ranges == AnchorRanges::Exact {
        model.manifold(model.dimension())?.restore(&mut x);
    }
    let unhalted = if gradient_norm <= session.options.tolerance_or(crate::settings::TOLERANCE) {
        Status::Converged
    } else {
        Status::Stalled
    };
    let mut point = Point::evaluated(&objective, x);
    let status = session.exhausted().unwrap_or(unhalted);
    point.gradient_norm = gradient_norm;
    session.report(point.cost, gradient_norm);
    let rivals = Rivals(
        run.candidates
            .into_iter()
            .map(|found| found.layouts)
            .collect(),
    );
    let guessed_radio_range = run.clearance.map(|radius| radius * model.unit);
    Ok(Located {
        solution: session.conclude(point, status),
        guessed_radio_range,
        rivals,
    })
}
