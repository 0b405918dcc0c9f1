//! Every parser, fed seeded damage: it must give a result or an error that names the file, and never panic.

use clap::ValueEnum;
use rdrsom::input::{
    GraphFormat, NetworkOptions, QuboOptions, Selection, read_graph, read_network, read_qubo,
    read_table,
};
use rdrsom::{Matrix, Result};
use rdrsom_core::linalg::random::{Rng, RngExt, seeded};
use rdrsom_problems::formats::text::npy;
use rdrsom_problems::input::{g2o, read_matrix};

const SAMPLES: [&str; 28] = [
    "4 3\n1 2 1\n2 3 -2.5\n3 4 1\n",
    "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 1\n3 2 2\n",
    "c x\np edge 3 2\ne 1 2\ne 2 3\n",
    "2\n1\n2\n{1, 1}\n0 1 1 2 -1\n1 1 1 1 1\n2 1 2 2 1\n",
    "title\nfrom;to;weight\n\"a\";b;1,5\nb;c;2\n",
    "# a,b,distance,sigma\n1,2,3.5,0.1\n2,3,1,0.2\n1,3,4,0.1\n",
    ",1,2,3\n1,0,2,\n2,2,0,1\n3,,1,0\n",
    "id\tx\ty\n1\t0\t0\n2\t1\t0.5\n",
    "a,b,class\nr1,1.5,2,x\nr2,2.5,3,y\nr3,0.5,4,x\n",
    "0,1\n1.5,2.5\n3.5,4.5\n",
    "4 3 1\n2 5\n1 5 3 2 4 1\n2 2\n2 1\n",
    "0 1 0 2\n1 0 1 0\n0 1 0 1\n2 0 1 0\n",
    "1 2 {'weight': 3}\n(0, 1) 3 {}\n",
    "% bip unweighted\n1 1\n1 2 1 99\n",
    "c x\np qubo 0 2 2 1\n0 0 -1\n1 1 -1\n0 1 2\n",
    "p,0\nq,3,0\nr,4,5,0\ns,5,4,3,0\n",
    "3 4 5\n5 4\n3\n",
    "# vartype=SPIN\n0 0 0.5\n0 1 1\n",
    "# ObjectiveOffset 10\n2 3\n1 1 -3\n1 2 -1\n2 2 -4\n",
    "%%MatrixMarket matrix array real symmetric\n2 2\n-1\n2\n-2\n",
    "%%MatrixMarket matrix coordinate real skew-symmetric\n3 3 2\n2 1 -3\n3 2 -1\n",
    "3 2\n1.5 1\n2 8\n9 9\n",
    "day,a,note\n01.03.2024,1,\"one\ntwo\"\n02.03.2024,2,x\n",
    "3 2 010 0\n5 2\n5 1 3\n5 2\n",
    "3\n0 0 -1\n1 0 2\n1 1 -2\n2 1 -1\n",
    "time,tag,1,2,3\n0.1,T,5,,6\n0.2,T,4,3,-1\n",
    "time,tag,anchor,range (mm),weight\n1,T,1,5,2\n1,T,2,4,0\n",
    "VERTEX_SE2 0 0 0 0\nEDGE_SE2 0 1 1 0 0.1 1 0 0 1 0 1\nEDGE_SE2 1 2 1 0 0.1 4 0 0 4 0 9\n",
];
const INSERTS: [&str; 22] = [
    ",",
    ";",
    "\t",
    " ",
    "\n",
    "\r",
    "\"",
    "#",
    "%",
    "-",
    ".",
    "0",
    "é",
    "\u{feff}",
    "\0",
    "NaN",
    "1e999",
    "1e-320",
    "99999999999999999999",
    ",,,,",
    "\n\n1\n",
    "x",
];

fn damaged(mut bytes: Vec<u8>, rng: &mut Rng) -> Vec<u8> {
    for _ in 0..rng.random_range(1..5) {
        let start = rng.random_range(0..=bytes.len());
        let end = bytes.len().min(start + rng.random_range(0..12));
        match rng.random_range(0..6) {
            0 => _ = bytes.drain(start..end),
            1 => bytes.truncate(start),
            2 => bytes.insert(start, rng.random()),
            3 => bytes.extend_from_within(start..end),
            _ => {
                _ = bytes.splice(
                    start..start,
                    INSERTS[rng.random_range(0..INSERTS.len())].bytes(),
                )
            }
        }
    }
    bytes
}

#[test]
fn damaged_text_is_read_or_refused_by_name() {
    let formats = GraphFormat::value_variants();
    let mut rng = seeded(1);
    let mut read = 0;
    let mut refused = 0;
    let folder = tempfile::tempdir().unwrap();
    let [input, clean_ranges, clean_anchors] =
        ["input", "ranges", "anchors"].map(|name| folder.path().join(name));
    std::fs::write(&clean_ranges, SAMPLES[5]).unwrap();
    std::fs::write(&clean_anchors, SAMPLES[7]).unwrap();
    // A longer search for faults sets this.
    let cases = std::env::var("RDRSOM_DAMAGE_CASES").map_or(20_000, |count| count.parse().unwrap());
    for case in 0..cases {
        let bytes = damaged(SAMPLES[case % SAMPLES.len()].into(), &mut rng);
        std::fs::write(&input, &bytes).unwrap();
        let network = |ranges, anchors: Option<&std::path::PathBuf>, epoch: Option<&str>| {
            let mut options = NetworkOptions::default();
            options.anchors = anchors.cloned();
            options.epoch = epoch.map(String::from);
            read_network(ranges, &options).map(drop)
        };
        let parsers: [&dyn Fn() -> Result<()>; 9] = [
            &|| g2o::read(&input).map(drop),
            &|| read_matrix(&input).map(drop),
            &|| read_graph(&input, None).map(drop),
            &|| read_graph(&input, Some(formats[case / SAMPLES.len() % formats.len()])).map(drop),
            &|| read_qubo(&input, &QuboOptions::default()).map(drop),
            &|| network(&input, None, None),
            &|| {
                network(
                    &input,
                    Some(&clean_anchors),
                    Some("1").filter(|_| case % 2 == 0),
                )
            },
            &|| network(&clean_ranges, Some(&input), None),
            &|| {
                read_table(&input, &Selection::default())
                    .map(|dataset| assert!(dataset.features.is_finite()))
            },
        ];
        for parser in parsers {
            let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(parser));
            match outcome.unwrap_or_else(|_| panic!("{:?}", String::from_utf8_lossy(&bytes))) {
                Ok(()) => read += 1,
                Err(error) => {
                    assert!(
                        error
                            .to_string()
                            .starts_with(folder.path().to_str().unwrap()),
                        "{error}"
                    );
                    refused += 1;
                }
            }
        }
    }
    assert!(
        read > 1000 && refused > 1000,
        "{read} read, {refused} refused"
    );
}

#[test]
fn a_damaged_array_keeps_its_size_or_is_refused() {
    let matrix = Matrix::from_fn(3, 2, |i, j| (i + j) as f64);
    let mut rng = seeded(2);
    assert_eq!(npy::decode(&npy::encode(&matrix)), Ok(matrix.clone()));
    for _ in 0..5000 {
        let bytes = damaged(npy::encode(&matrix), &mut rng);
        assert!(
            npy::decode(&bytes).map_or(true, |read| 4 * read.rows() * read.cols() < bytes.len())
        );
    }
}
