//! Random graphs and networks, written in every form and read back: equal, or refused, and never different.

use std::collections::BTreeMap;

use rand::RngExt;
use rdrsom::input::{NetworkOptions, read_graph, read_network};

use crate::{Rng, rng};

/// Values by pairs of nodes from 0, the lower first.
type Pairs = BTreeMap<(usize, usize), f64>;

fn random_pairs(nodes: usize, rng: &mut Rng, mut value: impl FnMut(&mut Rng) -> f64) -> Pairs {
    let density = rng.random_range(0.2..1.0);
    let all = (0..nodes).flat_map(|v| (0..v).map(move |u| (u, v)));
    let pairs: Vec<_> = all
        .filter(|&(u, v)| v == u + 1 || rng.random_bool(density))
        .collect();
    pairs.into_iter().map(|pair| (pair, value(rng))).collect()
}

fn lines(rows: impl IntoIterator<Item = String>) -> String {
    rows.into_iter().map(|row| row + "\n").collect()
}

fn entry(pairs: &Pairs, i: usize, j: usize) -> f64 {
    pairs.get(&(i.min(j), i.max(j))).copied().unwrap_or(0.0)
}

/// Each row `i` as its label and the entries in `columns(i)`.
fn matrix(
    pairs: &Pairs,
    rows: std::ops::Range<usize>,
    label: &str,
    columns: impl Fn(usize) -> std::ops::Range<usize>,
) -> String {
    lines(rows.map(|i| {
        let label = (!label.is_empty()).then(|| format!("{label}{}", i + 1));
        label
            .into_iter()
            .chain(columns(i).map(|j| entry(pairs, i, j).to_string()))
            .collect::<Vec<_>>()
            .join(",")
    }))
}

fn array(pairs: &Pairs, n: usize) -> Vec<u8> {
    let header = format!(
        "{:<117}\n",
        format!("{{'descr': '>f8', 'fortran_order': False, 'shape': ({n}, {n}), }}")
    );
    let values = (0..n * n).flat_map(|k| entry(pairs, k / n, k % n).to_be_bytes());
    b"\x93NUMPY\x01\x00\x76\x00"
        .iter()
        .copied()
        .chain(header.bytes())
        .chain(values)
        .collect()
}

fn matrix_forms(pairs: &Pairs, n: usize) -> Vec<Vec<u8>> {
    let labels: String = (1..=n).map(|i| format!(",n{i}")).collect();
    let plain = matrix(pairs, 0..n, "", |_| 0..n);
    vec![
        format!("{labels}\n{}", matrix(pairs, 0..n, "n", |_| 0..n)).into(),
        format!("{}\n{plain}", &labels[1..]).into(),
        plain.replace(',', " ").into(),
        plain.into(),
        array(pairs, n),
    ]
}

fn graph_forms(pairs: &Pairs, n: usize) -> Vec<Vec<u8>> {
    let m = pairs.len();
    let is_plain = pairs.values().all(|&weight| weight == 1.0);
    let each = |row: &dyn Fn(usize, usize, usize, f64) -> String| {
        lines(
            pairs
                .iter()
                .enumerate()
                .map(|(k, (&(u, v), &w))| row(k, u + 1, v + 1, w)),
        )
    };
    let weight = |w: f64| {
        if is_plain {
            String::new()
        } else {
            format!(" {w}")
        }
    };
    let triples = each(&|_, u, v, w| format!("{u} {v}{}", weight(w)));
    let neighbours = |i| {
        (0..n)
            .filter(|&j| entry(pairs, i, j) != 0.0)
            .map(|j| format!(" {}{}", j + 1, weight(entry(pairs, i, j))))
            .collect()
    };
    let both_ways =
        each(&|_, u, v, w| format!("{u} {v} {w}\n{v} {u} {}", w * (1.0 + 2.0 * f64::EPSILON)));
    let diagonal = lines((1..=n).map(|i| format!("{i} 1 {i} {i} 1")));
    let texts = [
        format!("{n} {m}\n{triples}"),
        format!("{n}\n{m}\n{triples}"),
        format!(
            "p edge {n} {m}\nn 1 5\n{}",
            each(&|_, u, v, w| format!("e {u} {v}{}", weight(w)))
        ),
        format!(
            "%%MatrixMarket matrix coordinate real general\n{n} {n} {}\n{both_ways}",
            2 * m
        ),
        format!(
            "% sym weighted\n{}",
            each(&|k, u, v, w| format!("{u} {v} {w} {}", 1_700_000_000 + k))
        ),
        format!(
            "{n} {m}{}\n{}",
            if is_plain { "" } else { " 1" },
            lines((0..n).map(neighbours))
        ),
        format!(
            "{n} = m\n1 block\n{n}\n{}\n{}{diagonal}",
            "1 ".repeat(n),
            each(&|_, u, v, w| format!("0 1 {u} {v} {:.6E}", -w / 4.0)).replace('E', "D")
        ),
        format!(
            ",weight,time,target,source\n{}",
            each(&|k, u, v, w| format!("{k},{w},{k}.5,n{v},n{u}"))
        ),
        format!(
            "id,city_a,city_b,km\n{}",
            each(&|k, u, v, w| format!("{k},{u},{v},{w}"))
        ),
        each(&|_, u, v, w| format!("{u} {v} {{'weight': {w}, 'kind': 'x'}}")),
        triples,
    ];
    texts
        .map(Vec::from)
        .into_iter()
        .chain(matrix_forms(pairs, n))
        .collect()
}

fn network_forms(pairs: &Pairs, n: usize) -> Vec<Vec<u8>> {
    let each = |row: &dyn Fn(usize, usize, usize, f64) -> String| {
        lines(
            pairs
                .iter()
                .enumerate()
                .map(|(k, (&(u, v), &d))| row(k, u + 1, v + 1, d)),
        )
    };
    let texts = [
        each(&|_, u, v, d| format!("{u},{v},{d}")),
        each(&|_, u, v, d| format!("n{u} n{v} {d} 0.1")),
        each(&|k, u, v, d| format!("{}.25,{u},{v},{d}", k)),
        format!(
            "timestamp;from_id;to_id;rssi;Range (m)\n{}",
            each(&|k, u, v, d| format!("{k};{u};{v};-70;{d}\n{k};{u};{v};-90;0").replace('.', ","))
        ),
        format!(
            "index,dev,peer,distance,variance\n{}",
            each(&|k, u, v, d| format!("{k},n{u},n{v},{d},0.01"))
        ),
        matrix(pairs, 0..n, "n", |i| 0..i + 1),
        matrix(pairs, 0..n, "n", |i| 0..i),
        matrix(pairs, 0..n, "", |i| 0..i + 1),
        matrix(pairs, 1..n, "", |i| 0..i),
        matrix(pairs, 0..n, "", |i| i..n),
        matrix(pairs, 0..n - 1, "", |i| i + 1..n),
    ];
    texts
        .map(Vec::from)
        .into_iter()
        .chain(matrix_forms(pairs, n))
        .collect()
}

/// Writes each form of many random instances, and checks what `read` gives back unless it refuses.
fn round_trips(
    value: fn(u64, &mut Rng) -> f64,
    forms: fn(&Pairs, usize) -> Vec<Vec<u8>>,
    read: impl Fn(&std::path::Path) -> Option<Vec<(String, String, f64)>>,
) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    let mut refused = 0;
    let mut all = 0;
    for seed in 0..300 {
        let nodes = 4 + seed as usize % 7;
        let mut rng = rng(seed);
        let pairs = random_pairs(nodes, &mut rng, |rng| value(seed, rng));
        for bytes in forms(&pairs, nodes) {
            std::fs::write(&path, &bytes).unwrap();
            all += 1;
            let Some(found) = read(&path) else {
                refused += 1;
                continue;
            };
            let node = |id: &str| {
                id.trim_start_matches('n')
                    .parse::<usize>()
                    .unwrap_or(0)
                    .wrapping_sub(1)
            };
            let found: Pairs = found
                .iter()
                .map(|(a, b, value)| ((node(a).min(node(b)), node(a).max(node(b))), *value))
                .collect();
            assert_eq!(found, pairs, "{}", String::from_utf8_lossy(&bytes));
        }
    }
    assert!(10 * refused < all, "{refused} of {all} refused");
}

#[test]
fn graphs_read_back_equal_or_are_refused() {
    let weight = |seed: u64, rng: &mut Rng| {
        [
            1.0,
            f64::from(rng.random_range(1..6)),
            f64::from(rng.random_range(-9..9)) + 0.5,
        ][seed as usize % 3]
    };
    round_trips(weight, graph_forms, |path| {
        let file = read_graph(path, None).ok()?;
        Some(
            file.graph
                .edges()
                .map(|(u, v, weight)| (file.id(u), file.id(v), weight))
                .collect(),
        )
    });
}

#[test]
fn networks_read_back_equal_or_are_refused() {
    let distance = |seed: u64, rng: &mut Rng| {
        f64::from(rng.random_range(1..12)) + [0.0, 0.25][seed as usize % 2]
    };
    round_trips(distance, network_forms, |path| {
        let file = read_network(path, &NetworkOptions::default()).ok()?;
        Some(
            file.network
                .ranges()
                .iter()
                .map(|range| {
                    (
                        file.id(range.ends[0]),
                        file.id(range.ends[1]),
                        range.distance,
                    )
                })
                .collect(),
        )
    });
}
