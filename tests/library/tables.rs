//! Random graphs, models and tables, written by the `csv` crate in awkward ways: each is read rightly or refused.

use std::collections::BTreeMap;
use std::path::Path;

use rdrsom::input::{QuboOptions, Selection, read_graph, read_qubo, read_table};
use rdrsom_core::linalg::random::{Rng, RngExt, substream};

const TRIALS: usize = 1500;
/// `{}` stands for a number.
const IDS: [&str; 16] = [
    "{}",
    "n{}",
    "TP{}|71",
    "a;{}",
    "Lee, A{}",
    "#tag{}",
    "%{}",
    "new york {}",
    "say \"{}\"",
    "Zürich{}",
    "00{}",
    "x\t{}",
    "two\nlines{}",
    "{}.5",
    "-{}",
    "'{}'",
];
const ENDS: [[&str; 3]; 6] = [
    ["source", "target", "weight"],
    ["row", "col", "data"],
    ["From Node", "To Node", "Value"],
    ["gene1", "gene2", "score"],
    ["left; a", "right, b", "amount|c"],
    ["0", "1", "2"],
];
const FEATURES: [[&str; 3]; 5] = [
    ["a", "b", "c"],
    ["Na", "NO", "Index"],
    ["0", "1", "2"],
    ["2019", "2020", "2021"],
    ["x, m", "y; m", "z|m"],
];

fn pick<T: Copy>(choices: &[T], rng: &mut Rng) -> T {
    choices[rng.random_range(0..choices.len())]
}

/// Writes the rows, perhaps under the header and beside an index, and returns the text.
fn write(path: &Path, header: [&str; 3], rows: Vec<[String; 3]>, rng: &mut Rng) -> String {
    use csv::QuoteStyle::{Always, Necessary, NonNumeric};
    let mut writer = csv::WriterBuilder::new()
        .delimiter(pick(b",,;\t|", rng))
        .quote_style(pick(&[Necessary, Necessary, Always, NonNumeric], rng))
        .terminator(pick(
            &[csv::Terminator::CRLF, csv::Terminator::Any(b'\n')],
            rng,
        ))
        .from_path(path)
        .unwrap();
    let has_header = rng.random_bool(0.7);
    let skipped = usize::from(!has_header || rng.random_bool(0.7));
    if has_header {
        writer
            .write_record([""].into_iter().chain(header).skip(skipped))
            .unwrap();
    }
    for (index, row) in rows.into_iter().enumerate() {
        writer
            .write_record([index.to_string()].into_iter().chain(row).skip(skipped))
            .unwrap();
    }
    writer.flush().unwrap();
    std::fs::read_to_string(path).unwrap()
}

fn value(is_whole: bool, rng: &mut Rng) -> f64 {
    f64::from(rng.random_range(1..40) * pick(&[1, 1, -1], rng)) / if is_whole { 1.0 } else { 8.0 }
}

/// Distinct pairs of awkward ids, the lesser first, each with its value.
fn pairs(rng: &mut Rng) -> BTreeMap<[String; 2], f64> {
    let patterns = [pick(&IDS, rng), pick(&IDS, rng)];
    let kinds = rng.random_range(1..=2);
    let is_whole = rng.random();
    let id = |number: usize| patterns[number % kinds].replace("{}", &number.to_string());
    let pair = |_| {
        let first = rng.random_range(0..7);
        let mut ends = [id(first), id(rng.random_range(first + 1..8))];
        ends.sort();
        (ends, value(is_whole, rng))
    };
    (0..14).map(pair).collect()
}

fn write_pairs(path: &Path, pairs: &BTreeMap<[String; 2], f64>, rng: &mut Rng) -> String {
    let rows = pairs
        .iter()
        .map(|([a, b], value)| [a.clone(), b.clone(), value.to_string()])
        .collect();
    write(path, pick(&ENDS, rng), rows, rng)
}

/// Runs `is_read` on seeded inputs. It panics on a misread, and returns false for a refusal.
fn assert_mostly_read(is_read: impl Fn(&Path, &mut Rng) -> bool) {
    let folder = tempfile::tempdir().unwrap();
    let read = (0..TRIALS)
        .filter(|&trial| is_read(&folder.path().join("input"), &mut substream(7, trial)))
        .count();
    assert!(4 * read > 3 * TRIALS, "only {read} of {TRIALS} were read");
}

#[test]
fn a_graph_is_read_rightly_or_refused() {
    assert_mostly_read(|path, rng| {
        let edges = pairs(rng);
        let text = write_pairs(path, &edges, rng);
        let Ok(file) = read_graph(path, None) else {
            return false;
        };
        let named = |(u, v, weight): (usize, usize, f64)| {
            let mut ends = [file.id(u), file.id(v)];
            ends.sort();
            (ends, weight)
        };
        assert_eq!(
            file.graph.edges().map(named).collect::<BTreeMap<_, _>>(),
            edges,
            "\n{text}"
        );
        true
    });
}

#[test]
fn a_model_is_read_rightly_or_refused() {
    assert_mostly_read(|path, rng| {
        let terms = pairs(rng);
        let text = write_pairs(path, &terms, rng);
        let Ok(file) = read_qubo(path, &QuboOptions::default()) else {
            return false;
        };
        for (ends, &value) in &terms {
            let values: Vec<i8> = file
                .ids
                .iter()
                .map(|id| i8::from(ends.contains(id)))
                .collect();
            assert_eq!(file.model.energy(&values), value, "\n{text}");
        }
        assert_eq!(
            file.model.energy(&vec![1; file.ids.len()]),
            terms.values().sum::<f64>(),
            "\n{text}"
        );
        true
    });
}

#[test]
fn a_table_is_read_rightly_or_refused() {
    assert_mostly_read(|path, rng| {
        let is_whole = rng.random_bool(0.3);
        let samples: Vec<[f64; 3]> = (0..12)
            .map(|_| [(); 3].map(|()| value(is_whole, rng)))
            .collect();
        let rows = samples
            .iter()
            .map(|sample| sample.map(|value| value.to_string()))
            .collect();
        let text = write(path, pick(&FEATURES, rng), rows, rng);
        let Ok(table) = read_table(path, &Selection::default()) else {
            return false;
        };
        assert!(
            (0..table.features.rows())
                .map(|i| table.features.row(i))
                .eq(&samples),
            "\n{text}"
        );
        true
    });
}
