//! The standard collection: its derivatives, its references, and the promise that a name keeps its data.

use std::collections::BTreeMap;

use ndarray::{Array1, Array2, Axis, s};
use rdrsom::Matrix;
use rdrsom::bench::{Data, Instance, ReferenceKind, Size, hard_families, standard_families};
use rdrsom::solver::{Method, Options, Point, minimize, taylor};

use crate::{Unfused, eigenpairs};

/// For each family, an instance that dense methods can check.
const TINY: [(&str, &str); 16] = [
    ("rayleigh", "rows=7 cols=5"),
    ("subspace", "n=12 p=3 gap=0.1"),
    ("brockett", "n=11 p=3"),
    ("modes", "n=14 p=3"),
    ("svd", "m=9 n=7 p=3"),
    ("procrustes", "n=9 p=2 condition=2"),
    ("joint-diagonalization", "n=5 matrices=3"),
    ("completion", "n=20 rank=2 fall=2"),
    ("karcher", "n=5 matrices=2 spread=1"),
    ("tyler", "n=3 m=12"),
    ("correlation", "n=11 rank=3 deviation=0.5"),
    ("rotations", "n=7 chords=4"),
    ("phases", "n=13 noise=0.1"),
    ("thomson", "n=32"),
    ("condensate", "side=9"),
    ("lyapunov", "side=4 rank=2"),
];

pub(crate) fn build(family: &str, case: &str) -> Instance<'static> {
    standard_families()
        .iter()
        .chain(hard_families())
        .find(|own| own.name() == family)
        .unwrap()
        .build(&case.parse().unwrap())
        .unwrap()
}

pub(crate) fn dense_data(instance: &Instance) -> BTreeMap<String, Array2<f64>> {
    let dense = |data| match data {
        Data::Dense(matrix) => matrix.view().to_owned(),
        Data::Sparse(matrix) => matrix.to_dense(),
        _ => unreachable!(),
    };
    instance
        .data()
        .into_iter()
        .map(|(name, data)| (name.to_string(), dense(data)))
        .collect()
}

pub(crate) fn of_spectrum(symmetric: &Array2<f64>, map: impl Fn(f64) -> f64) -> Array2<f64> {
    let (values, vectors) = eigenpairs(symmetric);
    (&vectors * &values.mapv(map)).dot(&vectors.t())
}

fn trace(matrix: Array2<f64>) -> f64 {
    matrix.diag().sum()
}

/// The cost by the manual's formula, from the exported data alone.
fn formula(family: &str, data: &BTreeMap<String, Array2<f64>>, point: &Matrix) -> f64 {
    let x = point.view().to_owned();
    let flat = Array1::from_iter(point.view().iter().copied());
    let weights = Array2::from_diag(&ndarray::arr1(&[3.0, 2.0, 1.0]));
    let outer = x.dot(&x.t());
    let form = |name: &str| x.t().dot(&data[name]).dot(&x);
    let blocks = |name: &str| {
        data[name]
            .axis_chunks_iter(Axis(0), x.nrows())
            .map(|block| block.to_owned())
            .collect::<Vec<_>>()
    };
    match family {
        "rayleigh" => flat.dot(&data["A"].dot(&flat)),
        "subspace" => trace(form("A")),
        "brockett" => trace(form("A").dot(&weights)),
        "modes" => trace(form("K")),
        "svd" => {
            let factor = |first: usize, rows: usize| {
                flat.slice(s![first..first + 3 * rows])
                    .into_shape_with_order((rows, 3))
                    .unwrap()
            };
            -trace(
                factor(0, 9)
                    .t()
                    .dot(&data["A"])
                    .dot(&factor(27, 7))
                    .dot(&weights),
            )
        }
        "procrustes" => (data["A"].dot(&x) - &data["B"]).pow2().sum(),
        "joint-diagonalization" => blocks("C")
            .iter()
            .map(|c| x.t().dot(c).dot(&x))
            .map(|d| d.pow2().sum() - d.diag().pow2().sum())
            .sum(),
        "completion" => {
            let whole = x.slice(s![..20, ..]).dot(&x.slice(s![20.., ..]).t());
            whole
                .iter()
                .zip(&data["A"])
                .filter(|(_, seen)| **seen != 0.0)
                .map(|(own, seen)| (own - seen).powi(2))
                .sum()
        }
        "karcher" => {
            let root = of_spectrum(&outer, |value| value.powf(-0.5));
            blocks("A")
                .iter()
                .map(|a| of_spectrum(&root.dot(a).dot(&root), f64::ln).pow2().sum() / 2.0)
                .sum()
        }
        "tyler" => {
            let squares =
                (data["A"].dot(&of_spectrum(&outer, f64::recip)) * &data["A"]).sum_axis(Axis(1));
            3.0 * squares.ln().mean().unwrap() + trace(of_spectrum(&outer, f64::ln))
        }
        "correlation" => 0.5 * ((outer - &data["C"]).pow2() * &data["W"]).sum(),
        "rotations" => -trace(form("Z")),
        "phases" => {
            -trace(form("C_real")) - 2.0 * x.column(1).dot(&data["C_imaginary"].dot(&x.column(0)))
        }
        "thomson" => outer
            .indexed_iter()
            .filter(|((i, j), _)| i < j)
            .map(|(_, cosine)| (2.0 - 2.0 * cosine).powf(-0.5))
            .sum(),
        "condensate" => {
            flat.dot(&data["A"].dot(&flat)) + 0.5 * data["b"][(0, 0)] * flat.powi(4).sum()
        }
        _ => {
            trace(form("A").dot(&x.t().dot(&x))) - x.t().dot(&data["F"]).pow2().sum()
                + x.t().dot(&data["G"]).pow2().sum()
        }
    }
}

/// The optimum by another way than the family's own.
fn second_way(family: &str, data: &BTreeMap<String, Array2<f64>>, instance: &Instance) -> f64 {
    let least = |matrix: &Array2<f64>, weights: &[f64]| {
        eigenpairs(matrix)
            .0
            .iter()
            .zip(weights)
            .map(|(value, weight)| value * weight)
            .sum()
    };
    match family {
        "rayleigh" => least(&data["A"], &[1.0]),
        "subspace" => least(&data["A"], &[1.0; 3]),
        "brockett" => least(&data["A"], &[3.0, 2.0, 1.0]),
        "modes" => {
            let root = of_spectrum(&data["M"], |value| value.powf(-0.5));
            least(&root.dot(&data["K"]).dot(&root), &[1.0; 3])
        }
        "svd" => least(
            &-of_spectrum(&data["A"].t().dot(&data["A"]), f64::sqrt),
            &[3.0, 2.0, 1.0],
        ),
        // The mean of two is half their distance from each.
        "karcher" => {
            let root = of_spectrum(&data["A"].slice(s![..5, ..]).to_owned(), |value| {
                value.powf(-0.5)
            });
            of_spectrum(&root.dot(&data["A"].slice(s![5.., ..])).dot(&root), f64::ln)
                .pow2()
                .sum()
                / 4.0
        }
        // The solution of the whole equation, in the eigenvectors of A.
        "lyapunov" => {
            let (values, vectors) = eigenpairs(&data["A"]);
            let c = vectors
                .t()
                .dot(&(data["F"].dot(&data["F"].t()) - data["G"].dot(&data["G"].t())))
                .dot(&vectors);
            -0.5 * c
                .indexed_iter()
                .map(|((i, j), entry)| entry * entry / (values[i] + values[j]))
                .sum::<f64>()
        }
        // These references are lower bounds or published values, so a point that attains one confirms it.
        _ => {
            let options = Options::default().with_tolerance(1e-9);
            let end = |seed| {
                minimize(
                    instance.objective(),
                    &instance.start(seed),
                    Method::Bfgs,
                    &options,
                )
                .unwrap()
                .x
            };
            (0..5)
                .map(|seed| formula(family, data, &end(seed)))
                .fold(f64::INFINITY, f64::min)
        }
    }
}

/// The paper's four have tests of their own.
fn generated_families() -> &'static [&'static (dyn rdrsom::bench::Family + Sync)] {
    &standard_families()[4..]
}

#[test]
fn every_family_has_the_cost_and_the_optimum_that_its_data_give() {
    assert!(
        TINY.map(|tiny| tiny.0)
            .into_iter()
            .eq(generated_families().iter().map(|family| family.name()))
    );
    for (family, case) in TINY {
        let instance = build(family, case);
        let data = dense_data(&instance);
        let start = Point::evaluated(instance.objective(), instance.start(1));
        let cost = formula(family, &data, &start.x);
        let optimum = second_way(family, &data, &instance);
        assert!(
            (cost - start.cost).abs() <= 1e-10 * cost.abs(),
            "{family}: {cost} and {}",
            start.cost
        );
        let stated = instance.reference().optimum.unwrap();
        assert!(
            (stated - optimum).abs() <= 1e-9 * (1.0 + optimum.abs()),
            "{family}: {stated} and {optimum}"
        );
    }
}

#[test]
fn every_gradient_hessian_and_manifold_passes_its_check() {
    let small = generated_families()
        .iter()
        .map(|family| (family.name(), family.cases(Size::Small)[1].to_string()));
    for (family, case) in small.chain(TINY.map(|(family, case)| (family, case.to_string()))) {
        let instance = build(family, &case);
        taylor::check_manifold(instance.objective().manifold(), 0).unwrap();
        for (seed, objective) in [
            (1, instance.objective()),
            (2, &Unfused(instance.objective())),
        ] {
            let x = instance.start(seed);
            let slopes = [
                taylor::check_gradient(objective, &x, seed),
                taylor::check_hessian(objective, &x, seed),
            ];
            assert!(
                slopes.iter().all(|slope| slope.passed()),
                "{family} {case}, seed {seed}: {slopes:?}"
            );
        }
    }
}

#[test]
fn a_name_gives_the_same_instance_in_every_release() {
    let pinned = include_str!("../cases/collection.csv")
        .lines()
        .skip(1)
        .map(|line| line.split(',').collect::<Vec<_>>());
    let named = [Size::Small, Size::Medium].map(|size| {
        generated_families().iter().flat_map(move |family| {
            family
                .cases(size)
                .into_iter()
                .map(|case| (family.name(), case.to_string()))
        })
    });
    assert!(
        pinned
            .clone()
            .map(|row| (row[0], row[1].to_string()))
            .eq(named.into_iter().flatten())
    );
    for row in pinned {
        let instance = build(row[0], row[1]);
        let start = Point::evaluated(instance.objective(), instance.start(0));
        let reference = instance.reference();
        assert_eq!(
            reference.kind == ReferenceKind::BestRun,
            row[4].is_empty(),
            "{row:?}"
        );
        for (found, text) in [start.cost, start.gradient_norm]
            .into_iter()
            .chain(reference.optimum)
            .zip(&row[2..])
        {
            assert!(
                (found - text.parse::<f64>().unwrap()).abs() <= 1e-9 * found.abs(),
                "{row:?}: {found}"
            );
        }
    }
}
