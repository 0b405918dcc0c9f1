//! The solvers by the names that users and results know them by.

use rdrsom_collection::route::FIRST_REVISION;

use crate::digest::digest;
use crate::error::ensure;
use crate::outside::{External, Outsider};
use crate::record::Record;
use crate::solver::{Listed, METHODS, Method};
use crate::{Error, Result};

/// A way to an answer that a problem supplies itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    Auto,
    Sqp,
    Ipm,
}

impl Route {
    const ALL: [Self; 3] = [Self::Auto, Self::Sqp, Self::Ipm];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Sqp => "sqp",
            Self::Ipm => "ipm",
        }
    }

    fn summary(self) -> &'static str {
        match self {
            Self::Auto => "The best route to a good answer; never reported as RDRSOM",
            Self::Sqp => "Sequential quadratic programming, for localization",
            Self::Ipm => "Interior points, for localization",
        }
    }
}

fn function_hash(revision: u32) -> String {
    digest([revision.into()])
}

/// Whether a run is that of a function in the user's program, whose hash is that of its revision alone.
pub(crate) fn is_of_function(run: &Record) -> bool {
    run.is_external() && run.command_hash == run.revision.map(function_hash)
}

/// A solver as a command lists it.
#[derive(Clone)]
pub enum ListedSolver {
    /// With the parameters that it has, which need not be those of its line in the list.
    Method(&'static Listed, Method),
    Route(Route),
    Outside(Outsider),
}

impl ListedSolver {
    /// The name and a summary of each built-in solver.
    pub fn built_in() -> impl Iterator<Item = (&'static str, &'static str)> {
        let methods = METHODS.iter().map(|listed| (listed.name, listed.summary));
        let routes = Route::ALL.map(|route| (route.name(), route.summary()));
        indexmap::IndexMap::<_, _>::from_iter(methods.chain(routes)).into_iter()
    }

    pub fn named(name: &str) -> Result<Self> {
        let route = Route::ALL
            .into_iter()
            .find(|route| route.name().eq_ignore_ascii_case(name))
            .map(Self::Route);
        let listed = METHODS
            .iter()
            .find(|listed| listed.name.eq_ignore_ascii_case(name));
        route
            .or(listed.map(|listed| Self::Method(listed, listed.method)))
            .ok_or_else(|| {
                let names: Vec<&str> = Self::built_in().map(|(name, _)| name).collect();
                Error::Invalid(format!(
                    "the solver {name} is unknown; give one of {}, or a name from --external",
                    names.join(", ")
                ))
            })
    }

    /// Built-in solvers by their names.
    pub fn all(names: &[&str]) -> Vec<Self> {
        names
            .iter()
            .map(|name| Self::named(name).expect("the names are built in"))
            .collect()
    }

    /// RDRSOM and our four baselines, which run unless others are asked for.
    pub fn usual() -> Vec<Self> {
        Self::all(&["rdrsom", "tr", "cg", "bfgs", "bb"])
    }

    /// The solvers that `--solver` names, and then the outside ones that it leaves out.
    pub fn list(names: &[String], externals: &[External]) -> Result<Vec<Self>> {
        let outside = |external: &External| Self::Outside(Outsider::Command(external.clone()));
        let labels: Vec<String> = externals
            .iter()
            .map(|external| outside(external).label())
            .collect();
        for (index, label) in labels.iter().enumerate() {
            let is_new = labels[..index]
                .iter()
                .all(|earlier| !earlier.eq_ignore_ascii_case(label));
            ensure!(is_new, "--external gives the name {label} twice");
        }
        let mut listed_solvers = Vec::new();
        for name in names {
            let own: Vec<Self> = externals
                .iter()
                .filter(|external| external.name == *name)
                .map(outside)
                .collect();
            listed_solvers.extend(if own.is_empty() {
                vec![Self::named(name)?]
            } else {
                own
            });
        }
        listed_solvers.extend(
            externals
                .iter()
                .filter(|external| !names.contains(&external.name))
                .map(outside),
        );
        Ok(listed_solvers)
    }

    /// `usual` and then `chosen`, whose outside solvers take the place of built-in ones of their name.
    pub fn joined(mut usual: Vec<Self>, chosen: impl IntoIterator<Item = Self>) -> Vec<Self> {
        for listed_solver in chosen {
            usual.retain(|own| {
                own.is_outside()
                    || own.label() != listed_solver.label()
                    || !listed_solver.is_outside()
            });
            usual.push(listed_solver);
        }
        usual
    }

    /// The same solver, but for `auto` the general method, and not a problem's own route to an answer.
    pub(crate) fn under_protocol(&self) -> Self {
        let general = Method::AUTO.listed().ok().filter(|_| self.is_auto());
        general.map_or_else(
            || self.clone(),
            |listed| Self::Method(listed, listed.method),
        )
    }

    pub(crate) fn is(&self, route: Route) -> bool {
        matches!(self, Self::Route(own) if *own == route)
    }

    pub(crate) fn is_auto(&self) -> bool {
        self.is(Route::Auto)
    }

    pub fn is_constrained(&self) -> bool {
        self.is(Route::Sqp) || self.is(Route::Ipm)
    }

    pub fn is_outside(&self) -> bool {
        matches!(self, Self::Outside(_))
    }

    pub fn past_steps(&self) -> Option<usize> {
        if let Self::Method(_, Method::Rdrsom { past_steps, .. }) = self {
            Some(*past_steps)
        } else {
            None
        }
    }

    /// The same solver with so many past steps, if it keeps any.
    pub fn with_past_steps(&self, past_steps: usize) -> Self {
        match *self {
            Self::Method(listed, Method::Rdrsom { curvature, .. }) => Self::Method(
                listed,
                Method::Rdrsom {
                    past_steps,
                    curvature,
                },
            ),
            _ => self.clone(),
        }
    }

    /// The name without any parameters.
    pub(crate) fn name(&self) -> &str {
        match self {
            Self::Method(listed, _) => listed.name,
            Self::Route(route) => route.name(),
            Self::Outside(Outsider::Command(external)) => &external.name,
            Self::Outside(Outsider::Hosted(solver)) => solver.name(),
        }
    }

    /// Each as `name=value`.
    fn parameters(&self) -> Vec<String> {
        let pairs = match self {
            Self::Outside(Outsider::Command(external)) => external.parameters.clone(),
            Self::Outside(Outsider::Hosted(solver)) => solver.parameters(),
            _ => self
                .past_steps()
                .map(|steps| ("past-steps".into(), steps.to_string()))
                .into_iter()
                .collect(),
        };
        pairs
            .iter()
            .map(|(name, value)| format!("{name}={value}"))
            .collect()
    }

    /// The name in results. RDRSOM on a larger subspace does not pass for the paper's.
    pub fn label(&self) -> String {
        match (self.past_steps(), self.parameters()) {
            (Some(steps @ (0 | 2..)), _) => format!("{}-r{steps}", self.name()),
            (None, parameters) if !parameters.is_empty() => {
                format!("{}({})", self.name(), parameters.join(","))
            }
            _ => self.name().into(),
        }
    }

    /// The record with this solver's name, parameters and revision.
    pub(crate) fn signed(&self, record: Record) -> Record {
        let (revision, command_hash) = match self {
            Self::Method(listed, _) => (Some(listed.revision), None),
            Self::Route(_) => (Some(FIRST_REVISION), None),
            // A command's hash stands for its revision.
            Self::Outside(Outsider::Command(external)) => {
                (Some(FIRST_REVISION), Some(external.hash.clone()))
            }
            Self::Outside(Outsider::Hosted(solver)) => (
                Some(solver.revision()),
                Some(function_hash(solver.revision())),
            ),
        };
        let parameters = Some(self.parameters().join(" ")).filter(|text| !text.is_empty());
        Record {
            solver: self.label(),
            method: self.name().into(),
            parameters,
            revision,
            command_hash,
            ..record
        }
    }
}
