//! The max-cut relaxation of a graph, on the oblique manifold.

mod cutting;

use std::sync::Arc;

pub(super) use cutting::{Cutting, Found};
use rdrsom_core::solver::{Objective, Session, Solution};
use rdrsom_core::{Error, Result};
use rdrsom_problems::formats::writing::csv_text;
use rdrsom_problems::input::generate::gset::rudy_text;
use rdrsom_problems::input::{self, GraphFile, GraphFormat, Start, read_graph};
use rdrsom_problems::problem::maxcut::{Graph, MaxCut, Settings};

use super::SEARCH_REVISION;
use crate::assessment::{Assessment, Request};
use crate::digest::digest;
use crate::export::{Export, Exported};
use crate::family::{Case, Family, Size};
use crate::figures::Figures;
use crate::identity::{Identity, Label};
use crate::instance::Instance;
use crate::protocol::Protocol;
use crate::route::{Route, Stop};
use crate::stage::{OwnedStage, Owner};
use crate::standard::{Cases, cases_of};

pub const NAME: &str = "maxcut";
const CASES: Cases = [["G=1", "G=14"], ["G=22", "G=32"], ["G=55", "G=57"]];
const FIGURES: &str = "m rank resp resd pdgap residue sdp_value upper_bound gap certified cut cut_gap proof optimal resd_estimated";

pub(super) struct Graphs;

impl Family for Graphs {
    fn name(&self) -> &str {
        NAME
    }

    fn summary(&self) -> &str {
        "The max-cut relaxation of a Gset graph, on the oblique manifold"
    }

    fn cases(&self, size: Size) -> Vec<Case> {
        cases_of(&CASES, size)
    }

    fn label(&self, case: &Case) -> Label {
        Label::new(case.to_string().replace('=', ""))
    }

    fn build(&self, case: &Case) -> Result<Instance<'_>> {
        let instance = gset(&format!("G{}", case.count("G")?), 0.0)?;
        instance.stages()?;
        Ok(instance)
    }
}

self_cell::self_cell!(
    struct Relaxation {
        owner: Arc<GraphFile>,
        #[covariant]
        dependent: MaxCut,
    }
);

impl Owner for Relaxation {
    fn objective(&self) -> &dyn Objective {
        self.borrow_dependent()
    }
}

pub(super) fn hash(graph: &Graph) -> String {
    digest(
        graph
            .edges()
            .flat_map(|(u, v, weight)| [(u as u64) << 32 | v as u64, weight.to_bits()]),
    )
}

/// The relaxation with its protocol, its start and `auto`, but with no assessment yet.
pub(super) fn relaxation(
    identity: Identity,
    cutting: &Cutting,
    auto: impl Fn(&Request, &mut Session) -> Result<(Solution, Assessment)> + Sync + 'static,
) -> Result<Instance<'static>> {
    let rank = cutting.rank();
    let [staged, exported] = [cutting.file.clone(), cutting.file.clone()];
    let stages = move || {
        let relaxation =
            Relaxation::try_new(staged.clone(), |file| MaxCut::new(&file.graph, rank))?;
        Ok(vec![OwnedStage::owned_by(relaxation)])
    };
    let stop = if cutting.settings.proves_bound {
        Stop::Gap(cutting.settings.gap)
    } else {
        Stop::Search
    };
    Instance::staged(identity, stages)
        .with_protocol(Protocol {
            max_outer_iterations: 1000,
            ..Protocol::of_paper(1e-4, 10_000, 1e-3)
        })
        .with_route(Route {
            stop,
            ..Route::new("auto", auto)
        })
        .with_export(move || {
            Ok(Export::new(NAME).with_file("graph.txt", rudy_text(&exported.graph)))
        })
        .with_given_start(
            cutting.start.clone(),
            (cutting.graph().vertex_count(), rank),
        )
}

fn sides_table(file: &GraphFile, found: &Found) -> String {
    let rows = found
        .cut
        .sides
        .iter()
        .enumerate()
        .map(|(vertex, &side)| [file.id(vertex), u8::from(side).to_string()]);
    csv_text(&["id", "side"], rows)
}

pub fn instance(
    name: &str,
    file: Arc<GraphFile>,
    settings: Settings,
    start: Option<&Start>,
) -> Result<Instance<'static>> {
    let graph = &file.graph;
    let ids = || (0..graph.vertex_count()).map(|vertex| file.id(vertex));
    let start = start
        .map(|start| start.matrix(ids(), ("id,side", false), |name| name == "side"))
        .transpose()?;
    let identity = Identity {
        family: NAME.into(),
        label: Label::new(name),
        n: graph.vertex_count(),
        hash: hash(graph),
        start_hash: None,
        figures: Figures::declared(FIGURES)
            .with("m", graph.edge_count())
            .with("search_revision", SEARCH_REVISION),
    };
    let cutting = Arc::new(Cutting::new(file, settings, start)?);
    let routed = cutting.clone();
    let instance = relaxation(identity, &cutting, move |request, session| {
        let (solution, mut assessment, found) = routed.auto(request, session)?;
        assessment
            .notes
            .extend((!found.optimal).then(|| routed.advice()));
        assessment.table = request
            .wanted
            .table
            .then(|| sides_table(&routed.file, &found));
        Ok((solution, assessment))
    })?;
    Ok(instance.with_assessment(move |ending, request| {
        let (mut assessment, found) = cutting.assess(ending, request)?;
        assessment.table = found
            .filter(|_| request.wanted.table)
            .map(|found| sides_table(&cutting.file, &found));
        Ok(assessment)
    }))
}

/// A Gset graph, with this much effort for the search for a cut.
pub fn gset(name: &str, cut_effort: f64) -> Result<Instance<'static>> {
    let graph =
        input::gset(name).ok_or_else(|| Error::Invalid(format!("{name} is not a Gset graph")))?;
    let mut settings = Settings::default();
    settings.effort = cut_effort;
    instance(name, GraphFile::numbered(graph).into(), settings, None)
}

pub(crate) fn open(exported: &Exported) -> Result<Instance<'static>> {
    let [_, rank] = exported.shape;
    let mut settings = Settings::default();
    settings.rank = Some(rank);
    let file = read_graph(&exported.folder.join("graph.txt"), Some(GraphFormat::Rudy))?;
    instance(exported.instance, file.into(), settings, None)
}
