//! A way to an answer that an instance supplies itself, such as max-cut's own `auto`.

use rdrsom_core::Result;
use rdrsom_core::solver::{Session, Solution};

use crate::assessment::{Assessment, Request};

/// The least revision that a saved run of a route has.
pub const FIRST_REVISION: u32 = 4;

/// What a route's run stops on.
#[derive(Clone, Copy, Debug)]
pub enum Stop {
    /// The protocol's tolerance.
    Gradient,
    /// A proved relative gap.
    Gap(f64),
    /// The end of its own search.
    Search,
}

type Solve<'a> = Box<dyn Fn(&Request, &mut Session) -> Result<(Solution, Assessment)> + Sync + 'a>;

pub struct Route<'a> {
    /// As `--solver` takes it.
    pub name: &'static str,
    /// Raised whenever its steps change.
    pub revision: u32,
    pub stop: Stop,
    /// Why it cannot run on this instance, if it cannot.
    pub refusal: Option<String>,
    pub solve: Solve<'a>,
}

impl<'a> Route<'a> {
    pub(crate) fn new(
        name: &'static str,
        solve: impl Fn(&Request, &mut Session) -> Result<(Solution, Assessment)> + Sync + 'a,
    ) -> Self {
        Self {
            name,
            revision: FIRST_REVISION,
            stop: Stop::Gradient,
            refusal: None,
            solve: Box::new(solve),
        }
    }
}
