//! The `p` lowest modes of any sparse structure: `min tr XᵀKX` with `XᵀMX = I`. The generated one is a clamped grid whose
//! links and masses are log-normal. The families of one symmetric matrix use the same model on a user's file.

use rdrsom_core::error::ensure;
use rdrsom_core::linalg::random::{Rng, gaussian, gaussian_matrix, seeded};
use rdrsom_core::manifold::{GeneralizedStiefel, Grassmann, Manifold, Stiefel, UnitSphere};
use rdrsom_core::{Error, Matrix, Result};
use rdrsom_problems::input::read_matrix;
use rdrsom_problems::linalg::factored::Factored;
use sprs::CsMat;

use crate::family::Case;
use crate::given::OnFiles;
use crate::instance::{Data, Instance};
use crate::kernels::{
    entries, multiply_sparse, sparse, sparse_product, weigh_columns, weighted_sum,
};
use crate::model::{Model, Shared};
use crate::preconditioning::factored;
use crate::protocol::{Protocol, Reference, ReferenceKind, Tolerance};
use crate::spectrum;
use crate::standard::Standard;

pub(super) const FAMILY: Standard = Standard {
    name: "stiffness",
    summary: "The lowest modes of an uneven structure, on the generalised Stiefel manifold",
    cases: [
        ["side=24 p=5 deviation=2", "side=24 p=5 deviation=4"],
        ["side=72 p=5 deviation=2", "side=72 p=5 deviation=4"],
        ["side=160 p=5 deviation=2", "side=160 p=5 deviation=4"],
    ],
    arrays: &["200 side side", "16 side side p"],
    build,
};

/// A run stops at this share of the force of a low mode. A random start's gradient can be a billion times that force.
const RESIDUAL: f64 = 1e-4;
const INVERSE_ITERATIONS: usize = 3;

/// `tr XᵀKX`, or with Brockett's weights `tr XᵀKXN`.
struct Energy {
    manifold: Box<dyn Manifold + Send>,
    stiffness: CsMat<f64>,
    is_ordered: bool,
}

impl Model for Energy {
    fn manifold(&self) -> &dyn Manifold {
        &*self.manifold
    }

    fn hessian(&self, _: &Matrix, _: &[f64], v: &Matrix, product: &mut Matrix) {
        multiply_sparse(2.0, &self.stiffness, v, product);
        if self.is_ordered {
            weigh_columns(1.0, product);
        }
    }
}

fn identity(size: usize) -> CsMat<f64> {
    CsMat::eye(size)
}

/// `‖Kx‖` for a vector of unit mass that a few inverse iterations have smoothed.
fn low_force(factor: &Factored, mass: &CsMat<f64>) -> f64 {
    let mut x = gaussian_matrix(mass.rows(), 1, &mut seeded(0));
    let mut force = 0.0;
    for _ in 0..INVERSE_ITERATIONS {
        let load = sparse_product(mass, &x);
        x = factor.solve(&load);
        let scale = x.dot(&sparse_product(mass, &x)).sqrt().recip();
        x.combine(scale, &[]);
        force = scale * load.norm();
    }
    force
}

impl Energy {
    /// Its instance. With a `factor` it has a preconditioner, and a reference at any size.
    fn instance(self, factor: Option<Factored>, mass: CsMat<f64>) -> Instance<'static> {
        let model = Shared::new(self);
        let mut instance = Instance::new(model.clone());
        if let Some(factor) = &factor {
            let tolerance = Tolerance::Absolute(RESIDUAL * low_force(factor, &mass));
            let own = model.0.clone();
            instance = instance
                .with_protocol(Protocol {
                    tolerance,
                    ..Protocol::default()
                })
                .with_preconditioner(move |_| {
                    let factor = factored("K", &own.stiffness)?;
                    let manifold = own.clone();
                    Ok(move |x: &Matrix, v: &Matrix, result: &mut Matrix| {
                        factor.precondition(manifold.manifold(), x, v, result)
                    })
                });
        }
        instance.with_reference(move || {
            let Energy {
                manifold,
                stiffness,
                is_ordered,
            } = &*model.0;
            let (_, p) = manifold.shape();
            let values = match &factor {
                Some(factor) => spectrum::least(stiffness, factor, &mass, p),
                None => spectrum::least_of_dense(stiffness, p),
            };
            let least = values.map(|values| {
                if *is_ordered {
                    weighted_sum(&values, p)
                } else {
                    values.iter().sum()
                }
            });
            least.map_or(Reference::BEST_RUN, |least| {
                Reference::new(ReferenceKind::FixedPoint, least)
            })
        })
    }
}

fn pencil(
    name: &str,
    stiffness: CsMat<f64>,
    mass: Option<CsMat<f64>>,
    p: usize,
) -> Result<Instance<'static>> {
    let size = stiffness.rows();
    let factor = factored(name, &stiffness)?;
    let manifold: Box<dyn Manifold + Send> = match mass.clone() {
        Some(mass) => Box::new(GeneralizedStiefel::new(size, p, move |x, image| {
            multiply_sparse(1.0, &mass, x, image)
        })?),
        None => Box::new(Stiefel::new(size, p)?),
    };
    let energy = Energy {
        manifold,
        stiffness: stiffness.clone(),
        is_ordered: false,
    };
    let instance = energy.instance(Some(factor), mass.clone().unwrap_or_else(|| identity(size)));
    let data = move || {
        [("K", Data::Sparse(stiffness.clone()))]
            .into_iter()
            .chain(mass.clone().map(|mass| ("M", Data::Sparse(mass))))
            .collect()
    };
    Ok(instance.with_data(data))
}

fn build(case: &Case, rng: &mut Rng) -> Result<Instance<'static>> {
    let side = case.count("side")?;
    let deviation = case.value("deviation")?;
    let size = side * side;
    let mut draw = |deviation: f64| (deviation * gaussian(rng)).exp();
    let mut links = Vec::new();
    for site in 0..size {
        for (place, step) in [(site % side, 1), (site / side, side)] {
            let link = draw(deviation);
            links.push((site, site, link));
            if place + 1 < side {
                let next = site + step;
                links.extend([(next, next, link), (site, next, -link), (next, site, -link)]);
            }
            // The first site of a line is tied to the frame too.
            links.extend((place == 0).then(|| (site, site, draw(deviation))));
        }
    }
    let mass = sparse(
        (size, size),
        (0..size).map(|site| (site, site, draw(0.5 * deviation))),
    );
    pencil(
        "K",
        sparse((size, size), links),
        Some(mass),
        case.count("p")?,
    )
}

fn read_symmetric(path: &std::path::Path) -> Result<CsMat<f64>> {
    let matrix = read_matrix(path)?;
    let refusal = |cause: String| Err(Error::in_file(path.display(), cause));
    if matrix.rows() != matrix.cols() {
        return refusal(format!(
            "the matrix must be square, and is {} by {}",
            matrix.rows(),
            matrix.cols()
        ));
    }
    let mirrored = |i: usize, j: usize| matrix.get(j, i).copied().unwrap_or(0.0);
    let rounding = 1e-12
        * matrix
            .data()
            .iter()
            .fold(0.0, |most: f64, value| most.max(value.abs()));
    if let Some((i, j, _)) =
        entries(&matrix).find(|&(i, j, value)| (value - mirrored(i, j)).abs() > rounding)
    {
        return refusal(format!(
            "the matrix is not symmetric, in row {} and column {}",
            i + 1,
            j + 1
        ));
    }
    Ok(matrix)
}

pub(crate) fn pencil_on_files(case: &Case, files: &OnFiles) -> Result<Instance<'static>> {
    let stiffness = read_symmetric(files.first_path())?;
    let read_mass = |path: &std::path::Path| {
        let mass = read_symmetric(path)?;
        ensure!(
            mass.rows() == stiffness.rows(),
            "K has {} rows, and M has {}",
            stiffness.rows(),
            mass.rows()
        );
        factored(&path.display().to_string(), &mass).map(|_| mass)
    };
    let mass = files.path("M").map(read_mass).transpose()?;
    pencil(
        &files.first_path().display().to_string(),
        stiffness,
        mass,
        case.count("p")?,
    )
}

fn on_matrix<M: Manifold + Send + 'static>(
    files: &OnFiles,
    is_ordered: bool,
    manifold: impl Fn(usize) -> Result<M>,
) -> Result<Instance<'static>> {
    let matrix = read_symmetric(files.first_path())?;
    let size = matrix.rows();
    let energy = Energy {
        manifold: Box::new(manifold(size)?),
        stiffness: matrix.clone(),
        is_ordered,
    };
    let instance = energy.instance(factored("A", &matrix).ok(), identity(size));
    Ok(instance.with_data(move || vec![("A", Data::Sparse(matrix.clone()))]))
}

pub(crate) fn quotient_on_files(_: &Case, files: &OnFiles) -> Result<Instance<'static>> {
    on_matrix(files, false, |size| UnitSphere::new(size, 1))
}

pub(crate) fn subspace_on_files(case: &Case, files: &OnFiles) -> Result<Instance<'static>> {
    on_matrix(files, false, |size| Grassmann::new(size, case.count("p")?))
}

pub(crate) fn ordered_on_files(case: &Case, files: &OnFiles) -> Result<Instance<'static>> {
    on_matrix(files, true, |size| Stiefel::new(size, case.count("p")?))
}
