//! The one list of families that `bench` runs: the paper's four problems, and then the standard collection.

use rdrsom_collection::{Family, Size, standard_families};

use super::general::General;
use super::kmeans::KMeansInstance;
use super::kohn_sham::KohnShamInstance;
use super::maxcut::MaxCutInstance;
use super::snl::SnlInstance;
use crate::input::generate::blobs::blobs;
use crate::input::{NetworkRecipe, Scale};
use crate::problem::kmeans::PAPER_LAMBDA;
use crate::record::{Figures, Record};
use crate::run::Runnable;
use crate::{Error, Result};

/// An instance that is yet to be built.
pub struct Member<'a> {
    /// Enough of a record to name the instance.
    pub identity: Record,
    pub load: Box<dyn Fn() -> Result<Box<dyn Runnable + 'a>> + 'a>,
}

impl<'a> Member<'a> {
    fn new<R: Runnable + 'a>(instance: String, figures: Figures, load: impl Fn() -> Result<R> + 'a) -> Self {
        Self {
            identity: Record { instance, figures, ..Record::default() },
            load: Box::new(move || Ok(Box::new(load()?))),
        }
    }
}

/// A family, whichever way it is written.
pub struct Entry<'a> {
    pub name: &'a str,
    pub summary: &'a str,
    members: Box<dyn Fn(Size) -> Vec<Member<'a>> + 'a>,
}

impl<'a> Entry<'a> {
    pub fn of(family: &'a dyn Family) -> Self {
        let member = move |case: rdrsom_collection::Case| {
            let name = Some(case.to_string()).filter(|name| !name.is_empty()).unwrap_or(family.name().into());
            Member::new(name.clone(), Figures::default(), move || {
                General::new(family.name(), name.clone(), family.build(&case)?)
            })
        };
        let members = Box::new(move |size| family.cases(size).into_iter().map(member).collect());
        Self { name: family.name(), summary: family.summary(), members }
    }

    /// The standard families of these names, each once.
    pub fn named(names: &[String]) -> Result<Vec<Self>> {
        let find = |name: String| {
            standard_entries().into_iter().find(|entry| entry.name == name).ok_or_else(|| {
                let known: Vec<&str> = standard_entries().iter().map(|entry| entry.name).collect();
                Error::Invalid(format!("there is no family {name}; the families are {}", known.join(", ")))
            })
        };
        crate::grouping::distinct(names.iter().map(|name| name.trim().to_lowercase())).into_iter().map(find).collect()
    }

    /// A family with an easy and a hard instance at each size.
    fn of_pairs<T: Copy + 'a>(
        name: &'a str,
        summary: &'a str,
        pairs: [[T; 2]; 3],
        member: fn(T) -> Member<'a>,
    ) -> Self {
        Self { name, summary, members: Box::new(move |size| pairs[size as usize].map(member).into()) }
    }

    pub fn members(&self, size: Size) -> Vec<Member<'a>> {
        let mut members = (self.members)(size);
        for Member { identity, .. } in &mut members {
            (identity.experiment, identity.size) = (self.name.into(), Some(size.to_string()));
        }
        members
    }
}

fn graph<'a>(name: &'static str) -> Member<'a> {
    let load = move || MaxCutInstance::gset(name, 0.0).ok_or(Error::Invalid(format!("{name} is not a Gset graph")));
    Member::new(name.into(), Figures::default(), load)
}

fn orbitals<'a>((sites, rank): (usize, usize)) -> Member<'a> {
    Member::new(KohnShamInstance::name(sites, rank, 1.0), Figures::default(), move || {
        KohnShamInstance::new(sites, rank, 1.0)
    })
}

fn clusters<'a>((rows, k): (usize, usize)) -> Member<'a> {
    let name = move || format!("blobs n={rows}");
    let load = move || {
        Ok(KMeansInstance {
            name: name(),
            dataset: blobs(rows, 0)?.scaled(Scale::MaxAbs).into(),
            k,
            lambda: PAPER_LAMBDA,
        })
    };
    Member::new(name(), Figures::default().with("k", k), load)
}

fn network<'a>((sensors, is_warm): (usize, bool)) -> Member<'a> {
    let (recipe, figures) = (NetworkRecipe::paper(sensors), Figures::default().with("warm_start", is_warm));
    Member::new(SnlInstance::name(recipe), figures, move || SnlInstance::generated(recipe, is_warm))
}

#[rustfmt::skip]
pub fn standard_entries<'a>() -> Vec<Entry<'a>> {
    let papers = [
        Entry::of_pairs("maxcut", "The max-cut relaxation of a Gset graph, on the oblique manifold", [["G1", "G14"], ["G22", "G32"], ["G55", "G57"]], graph),
        Entry::of_pairs("kohn-sham", "A one-dimensional Kohn-Sham energy, on the Stiefel manifold", [[(100, 5), (200, 16)], [(1000, 10), (1000, 40)], [(10_000, 20), (10_000, 50)]], orbitals),
        Entry::of_pairs("kmeans", "A relaxation of k-means on Gaussian clouds", [[(200, 5), (200, 10)], [(2000, 5), (2000, 10)], [(20_000, 5), (20_000, 10)]], clusters),
        Entry::of_pairs("snl", "Sensor network localization, from a warm and a cold start", [[(200, true), (200, false)], [(2000, true), (2000, false)], [(20_000, true), (20_000, false)]], network),
    ];
    papers.into_iter().chain(standard_families().iter().map(|&family| Entry::of(family))).collect()
}
