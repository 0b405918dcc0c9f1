//! The subcommands and their flags.

use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgGroup, Args, Parser, Subcommand, ValueEnum, value_parser};
use rdrsom_collection::Size;

use super::values::{SolverName, count, finite, non_negative, positive, seconds, shard, varied};
use crate::input::{Dialect, GraphFormat, Scale};
use crate::outside::External;
use crate::problem::maxcut::ProofChoice;
use crate::render::findings::Layout;
use crate::snl::NetworkRecipe;
use crate::snl::{Loss, Side};

/// Optimization on manifolds: a collection of problems, solvers to compare on it, and the tables of RDRSOM's paper
#[derive(Parser)]
#[command(
    name = "rdrsom",
    version,
    after_help = "\
Examples:
  rdrsom bench                                   rank the solvers on the standard collection
  rdrsom maxcut --graph G55                      a row of the paper's Table 1
  rdrsom maxcut --graph edges.csv                a certified bound and a cut for your graph
  rdrsom snl --ranges r.csv --anchors a.csv      locate your network
  rdrsom reproduce --quick --out out && rdrsom check out && rdrsom report out

Exit codes: 0 it ran; 1 check failed, or auto missed its tolerance; 2 bad arguments or input; 130 interrupted."
)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub(super) command: Command,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Run solvers on the standard collection, and rank them
    #[command(
        after_help = "Examples:\n  rdrsom bench --list\n  rdrsom bench subspace,karcher --size medium --seeds 5 --out out\n  rdrsom bench --external 'mine=python mine.py {step}' --vary step=0.1,0.3"
    )]
    Bench(Bench),
    /// Solve the max-cut relaxation of a Gset graph or a file, with a certified bound and a cut
    #[command(
        after_help = "Examples:\n  rdrsom maxcut --graph G55,G56 --solver rdrsom,cg\n  rdrsom maxcut --graph edges.csv.gz --solution sides.csv"
    )]
    Maxcut(MaxCut),
    /// Minimise a QUBO or Ising model, with a certified bound on its energy
    #[command(
        after_help = "Examples:\n  rdrsom qubo --model model.qubo --solution values.csv\n  rdrsom qubo --model couplings.csv --spins --maximize"
    )]
    Qubo(Qubo),
    /// Minimise the one-dimensional Kohn-Sham energy
    #[command(
        after_help = "Examples:\n  rdrsom kohn-sham --n 1000 --rank 20\n  rdrsom kohn-sham --n 100000 --rank 50 --solver auto"
    )]
    KohnSham(KohnSham),
    /// Cluster a UCI set, generated blobs, or a table of your own
    #[command(
        after_help = "Examples:\n  rdrsom kmeans --data blobs --k 5\n  rdrsom kmeans --data table.csv --k 3 --scale standard --solution clusters.csv"
    )]
    Kmeans(KMeans),
    /// Locate the sensors of the paper's networks, or of your own
    #[command(
        after_help = "Examples:\n  rdrsom snl --n 5000 --warm-start\n  rdrsom snl --ranges ranges.csv --anchors anchors.csv --solution positions.csv --plot network.svg"
    )]
    Snl(Snl),
    /// Run the paper's tables into a folder; the same command resumes
    #[command(
        after_help = "Examples:\n  rdrsom reproduce --quick --out out\n  rdrsom reproduce --table 1,2 --max-time 300 --shard 1/4 --out out"
    )]
    Reproduce(Reproduce),
    /// Compare results with the known optima, the paper's figures, or earlier results
    #[command(
        after_help = "Examples:\n  rdrsom check out\n  rdrsom check out --against baseline --quiet"
    )]
    Check(Check),
    /// Write report.html, report.md and report.tex for a results folder
    #[command(after_help = "Example:\n  rdrsom report out")]
    Report {
        /// A folder that --out filled
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        #[command(flatten)]
        view: crate::render::report::View,
    },
    /// Join results folders into one, unless their runs conflict
    #[command(after_help = "Example:\n  rdrsom merge laptop cluster --out all")]
    Merge {
        /// Folders that --out filled
        #[arg(value_name = "DIR", required = true)]
        folders: Vec<PathBuf>,
        /// The folder to write, or to add to
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
    },
    /// Put a folder's saved runs in one file, before it is committed or sent
    #[command(after_help = "Example:\n  rdrsom pack out")]
    Pack {
        /// A folder that --out filled
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// List, download or export instances
    #[command(
        subcommand,
        after_help = "Examples:\n  rdrsom data fetch ecoli yeast\n  rdrsom data export G55 --out files\n  rdrsom data export snl --n 1000 --out files"
    )]
    Data(Data),
    /// Print a shell's completion script
    #[command(
        after_help = "Example:\n  rdrsom completions bash > ~/.local/share/bash-completion/completions/rdrsom"
    )]
    Completions { shell: clap_complete::Shell },
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Format {
    Table,
    Csv,
    Json,
    Markdown,
    Latex,
}

/// The flags of everything that runs solvers.
#[derive(Args)]
#[command(next_help_heading = "Running")]
pub(super) struct Running {
    /// Solvers, in turn [default: rdrsom,tr,cg,bfgs,bb; for bench also auto; for your own file, auto; for reproduce, each table's own]
    #[arg(long, value_delimiter = ',', value_parser = SolverName)]
    pub(super) solver: Vec<String>,
    /// Also run this command as a solver, with a task folder as its last argument; may be repeated
    #[arg(long, value_name = "NAME=COMMAND", value_parser = External::parse)]
    pub(super) external: Vec<External>,
    /// Run each outside command with each of these values in place of {NAME}; may be repeated, for a grid
    #[arg(long, value_name = "NAME=A,B", value_parser = varied)]
    pub(super) vary: Vec<(String, Vec<String>)>,
    /// Stop a run after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub(super) max_time: Option<Duration>,
    /// The seed of the starting point
    #[arg(long, default_value_t = 0)]
    pub(super) seed: u64,
    /// Run from this many seeds, counting up from --seed
    #[arg(long, default_value_t = 1, value_name = "N", value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(1..=10_000))]
    pub(super) seeds: usize,
    /// Threads; figures do not depend on it [default: all cores]
    #[arg(long, value_parser = value_parser!(u16).range(1..=1024))]
    pub(super) threads: Option<u16>,
    /// Time each run this many times, with the solvers taking turns, and report the median and the range
    #[arg(long, default_value_t = 1, value_parser = count)]
    pub(super) repeat: usize,
    /// No progress and no notes
    #[arg(long, short)]
    pub(super) quiet: bool,
}

/// The flags of the solving commands.
#[derive(Args)]
#[command(next_help_heading = "Solving")]
pub(super) struct Shared {
    /// The gradient norm at which to stop; a list runs each [default: the paper's, 1e-4; for snl 1e-5]
    #[arg(long, value_delimiter = ',', value_parser = non_negative)]
    pub(super) tol: Vec<f64>,
    /// The iteration cap [default: the paper's]
    #[arg(long)]
    pub(super) max_iter: Option<usize>,
    /// Past steps in RDRSOM's subspace; a list runs each
    #[arg(long, default_value = "1", value_delimiter = ',', value_name = "R")]
    pub(super) past_steps: Vec<usize>,
    /// Start from a .npy array, or from a file that --solution wrote
    #[arg(long, value_name = "FILE")]
    pub(super) init: Option<PathBuf>,
    /// How to print the runs
    #[arg(long, default_value = "table", ignore_case = true)]
    pub(super) format: Format,
    /// Also save each run in this folder as it ends
    #[arg(long, value_name = "DIR")]
    pub(super) out: Option<PathBuf>,
    /// Write every iteration as CSV
    #[arg(long, value_name = "FILE")]
    pub(super) trace: Option<PathBuf>,
    /// Write the best run's answer as CSV, or its factor if the name ends in .npy
    #[arg(long, value_name = "FILE")]
    pub(super) solution: Option<PathBuf>,
    #[command(flatten)]
    pub(super) running: Running,
}

#[derive(Args)]
pub(super) struct MaxCut {
    /// Gset names or files, separated by commas; - is standard input
    #[arg(long, required = true, value_name = "NAME|FILE")]
    pub(super) graph: Vec<String>,
    /// The format of the files [default: told by their content]
    #[arg(long, ignore_case = true)]
    pub(super) input_format: Option<GraphFormat>,
    /// An edge list's two ends and any weight: names, or numbers from 1 [default: found]
    #[arg(long, value_delimiter = ',')]
    pub(super) columns: Vec<String>,
    #[command(flatten)]
    pub(super) cutting: Cutting,
    #[command(flatten)]
    pub(super) dialect: Dialect,
    #[command(flatten)]
    pub(super) shared: Shared,
}

#[derive(Args)]
pub(super) struct Qubo {
    /// Rows of i j value, in which i = j is a linear term; or qbsolv's .qubo; - is standard input
    #[arg(long, value_name = "FILE")]
    pub(super) model: PathBuf,
    /// The variables are -1 or 1, and not 0 or 1
    #[arg(long)]
    pub(super) spins: bool,
    /// Seek the greatest energy
    #[arg(long)]
    pub(super) maximize: bool,
    /// Count each row off the diagonal twice, as OR-Library files mean
    #[arg(long)]
    pub(super) symmetric: bool,
    /// The two variables and the value: names, or numbers from 1 [default: found]
    #[arg(long, value_delimiter = ',')]
    pub(super) columns: Vec<String>,
    #[command(flatten)]
    pub(super) cutting: Cutting,
    #[command(flatten)]
    pub(super) dialect: Dialect,
    #[command(flatten)]
    pub(super) shared: Shared,
}

/// The flags of max-cut's relaxation and search.
#[derive(Args)]
pub(super) struct Cutting {
    /// The factor's rank, or for auto the rank to start from; a list runs each [default: ceil(sqrt(2n))]
    #[arg(long, value_delimiter = ',', value_parser = count)]
    pub(super) rank: Vec<usize>,
    /// The relative gap at which auto stops
    #[arg(long, default_value = "1e-6", value_parser = positive)]
    pub(super) gap: f64,
    /// Multiplies the budget of the local search for a cut
    #[arg(long, default_value_t = 1.0, value_parser = non_negative)]
    pub(super) cut_effort: f64,
    /// How the bound is proved
    #[arg(long, default_value = "auto", ignore_case = true)]
    pub(super) proof: ProofChoice,
    /// Only search for an answer, and prove no bound
    #[arg(long, conflicts_with_all = ["proof", "gap"])]
    pub(super) no_bound: bool,
}

#[derive(Args)]
pub(super) struct KohnSham {
    /// Sites; a list runs each
    #[arg(long, default_value = "1000", value_delimiter = ',', value_parser = count)]
    pub(super) n: Vec<usize>,
    /// Orbitals; a list runs each
    #[arg(long, default_value = "20", value_delimiter = ',', value_parser = count)]
    pub(super) rank: Vec<usize>,
    /// The strength of the interaction
    #[arg(long, default_value_t = 1.0, value_parser = non_negative)]
    pub(super) alpha: f64,
    #[command(flatten)]
    pub(super) shared: Shared,
}

#[derive(Args)]
pub(super) struct DataFolder {
    /// The folder of the UCI files [default: $RDRSOM_DATA, then the user's cache folder]
    #[arg(long, value_name = "DIR")]
    pub(super) data_dir: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct KMeans {
    /// ecoli, yeast, segment, spambase, magic04 or a list of those, blobs, or a file; - is standard input
    #[arg(long, value_name = "NAME|FILE")]
    pub(super) data: String,
    /// Clusters; a list runs each
    #[arg(long, default_value = "5", value_delimiter = ',', value_parser = count)]
    pub(super) k: Vec<usize>,
    /// The feature columns: names, numbers from 1, or ranges such as 2-8 [default: all that hold numbers]
    #[arg(long, value_delimiter = ',')]
    pub(super) columns: Vec<String>,
    /// The column of true labels, or none [default: found]
    #[arg(long, value_name = "COL")]
    pub(super) label: Option<String>,
    /// Leave out the rows that have a missing value
    #[arg(long)]
    pub(super) drop_incomplete: bool,
    /// How each column is scaled [default: none; for the named sets, the paper's max-abs]
    #[arg(long, ignore_case = true)]
    pub(super) scale: Option<Scale>,
    /// Write the clusters' centres as CSV, in the data's own units
    #[arg(long, alias = "centers", value_name = "FILE")]
    pub(super) centres: Option<PathBuf>,
    /// The relaxation's weight on negative entries; a list runs each [default: the paper's, 100]
    #[arg(long, value_delimiter = ',', value_parser = non_negative)]
    pub(super) lambda: Vec<f64>,
    /// The rows of blobs [default: 1000]
    #[arg(long, value_parser = count)]
    pub(super) n: Option<usize>,
    /// The seed of blobs [default: 0]
    #[arg(long)]
    pub(super) instance_seed: Option<u32>,
    #[command(flatten)]
    pub(super) folder: DataFolder,
    #[command(flatten)]
    pub(super) dialect: Dialect,
    #[command(flatten)]
    pub(super) shared: Shared,
}

/// How a generated network departs from the paper's.
#[derive(Args)]
pub(super) struct Departures {
    /// 2 or 3 [default: the anchors', or else 3]
    #[arg(long, value_parser = value_parser!(u8).range(2..=3))]
    pub(super) dim: Option<u8>,
    /// The relative noise of generated ranges [default: 0.2]
    #[arg(long, value_parser = non_negative)]
    pub(super) noise: Option<f64>,
    /// The seed of the generated instance [default: 0, the paper's]
    #[arg(long)]
    pub(super) instance_seed: Option<u32>,
}

impl Departures {
    pub(super) fn recipe(&self, sensors: usize) -> NetworkRecipe {
        let mut recipe = NetworkRecipe::paper(sensors);
        recipe.dimension = self.dim.map_or(recipe.dimension, usize::from);
        recipe.noise = self.noise.unwrap_or(recipe.noise);
        recipe.seed = self.instance_seed.unwrap_or(recipe.seed);
        recipe
    }
}

#[derive(Args)]
#[command(group = ArgGroup::new("network").required(true).args(["n", "ranges"]))]
pub(super) struct Snl {
    /// Generate the paper's network with this many sensors; a list runs each
    #[arg(long, value_delimiter = ',', value_parser = count, conflicts_with_all = ["anchors", "truth"])]
    pub(super) n: Vec<usize>,
    #[command(flatten)]
    pub(super) departures: Departures,
    /// Rows of a,b,distance[,sigma], one column per anchor, or a distance matrix with gaps
    #[arg(long, value_name = "FILE", conflicts_with_all = ["noise", "instance_seed"])]
    pub(super) ranges: Option<PathBuf>,
    /// The ranges' two ends, distance and any deviation: names, or numbers from 1 [default: found]
    #[arg(long, value_delimiter = ',', requires = "ranges")]
    pub(super) columns: Vec<String>,
    /// Give each tag one position for each value in this column
    #[arg(long, value_name = "COLUMN", requires = "anchors")]
    pub(super) epoch: Option<String>,
    /// Group each tag's ranges into epochs of this length, by the times in the --epoch column
    #[arg(long, value_name = "SECONDS", value_parser = positive, requires = "anchors")]
    pub(super) window: Option<f64>,
    /// Cells that mean no reading, besides blanks, zeros and negative numbers
    #[arg(
        long,
        value_name = "VALUE",
        value_delimiter = ',',
        allow_negative_numbers = true,
        requires = "ranges"
    )]
    pub(super) missing: Vec<String>,
    /// Rows of id,x,y[,z] for the nodes whose positions are known; a blank is an unknown coordinate
    #[arg(long, value_name = "FILE")]
    pub(super) anchors: Option<PathBuf>,
    /// Rows of id,x,y[,z], used only for the RMSE
    #[arg(long, value_name = "FILE")]
    pub(super) truth: Option<PathBuf>,
    /// Treat ranges to anchors as exact constraints, as on generated networks
    #[arg(long)]
    pub(super) exact_anchors: bool,
    /// For auto: two sensors have a range exactly when they are within this distance
    #[arg(long, value_name = "RHO", value_parser = positive)]
    pub(super) radio_range: Option<f64>,
    /// For auto: how much a badly fitting range may pull [default: tukey, or nlos where the ranges show blocked paths]
    #[arg(long, ignore_case = true)]
    pub(super) loss: Option<Loss>,
    /// For auto: fit these biases and no others; anchors alone lets a wrong anchor move too [default: those that the ranges show]
    #[arg(long, value_delimiter = ',', value_parser = ["offset", "scale", "delays", "anchors", "none"], requires = "ranges")]
    pub(super) calibrate: Vec<String>,
    /// The paper's two stages: rank 20 to 1e-3, then the true dimension
    #[arg(long)]
    pub(super) warm_start: bool,
    /// The rank of the warm start's first stage, up to 24; a list runs each [default: the paper's, 20]
    #[arg(long, value_name = "R", value_delimiter = ',', value_parser = count, requires = "warm_start")]
    pub(super) warm_rank: Vec<usize>,
    /// The weight of the regulariser that spreads the sensors; a list runs each [default: the paper's, 0.1/n]
    #[arg(long, value_delimiter = ',', value_parser = non_negative)]
    pub(super) lambda: Vec<f64>,
    /// Draw the best run's network as SVG
    #[arg(long, value_name = "FILE.svg")]
    pub(super) plot: Option<PathBuf>,
    /// Write every range with its fit, its studentized residual and whether it was discounted, as CSV
    #[arg(long, value_name = "FILE")]
    pub(super) residuals: Option<PathBuf>,
    /// For auto: the side of nearly level anchors on which all sensors lie
    #[arg(long, ignore_case = true, requires = "anchors", conflicts_with_all = ["height", "radio_range", "exact_anchors"])]
    pub(super) side: Option<Side>,
    /// For auto: the z of every sensor, in the anchors' frame
    #[arg(long, value_name = "Z", value_parser = finite, allow_negative_numbers = true, requires = "anchors")]
    #[arg(conflicts_with_all = ["radio_range", "exact_anchors"])]
    pub(super) height: Option<f64>,
    #[command(flatten)]
    pub(super) dialect: Dialect,
    #[command(flatten)]
    pub(super) shared: Shared,
}

/// The flags of the commands that fill a folder.
#[derive(Args)]
pub(super) struct Resuming {
    /// Make only share I of N of the runs; all shares may fill one folder at once
    #[arg(long, default_value = "1/1", value_name = "I/N", value_parser = shard)]
    pub(super) shard: (usize, usize),
    /// Keep the folder's runs of outside solvers. Without it they are made again, since their code may have changed
    #[arg(long)]
    pub(super) reuse: bool,
    /// Keep the runs of outside solvers that converged, and make the others again
    #[arg(long)]
    pub(super) retry_failed: bool,
}

#[derive(Args)]
pub(super) struct Bench {
    /// The families to run [default: all]
    #[arg(value_name = "FAMILY", value_delimiter = ',')]
    pub(super) families: Vec<String>,
    /// small, medium or large
    #[arg(long, default_value = "small", value_parser = str::parse::<Size>)]
    pub(super) size: Size,
    /// Run this case, such as "n=70 p=3", in place of the size's own; may be repeated
    #[arg(long, value_parser = str::parse::<rdrsom_collection::Case>)]
    pub(super) case: Vec<rdrsom_collection::Case>,
    /// The families to run where none is named
    #[arg(long, default_value = "standard", value_parser = ["standard", "hard", "constrained", "nonsmooth"], conflicts_with = "families")]
    pub(super) set: String,
    /// Run the family on your own file: Matrix Market, .npy or g2o; may be repeated, as in --data K=k.mtx --data M=m.mtx
    #[arg(long, value_name = "[LETTER=]FILE")]
    pub(super) data: Vec<String>,
    /// Give every solver the preconditioner of each family that has one; its set-up is on the clock
    #[arg(long)]
    pub(super) precondition: bool,
    /// Draw other data for the same cases
    #[arg(long, default_value_t = 0, value_name = "SEED")]
    pub(super) instance_seed: u32,
    /// Stop at this share of the start's gradient norm [default: each instance's own]
    #[arg(long, value_parser = non_negative)]
    pub(super) tol: Option<f64>,
    /// Stop after this many evaluations
    #[arg(long, value_name = "N")]
    pub(super) max_evals: Option<usize>,
    /// Only list the families and their instances
    #[arg(long)]
    pub(super) list: bool,
    /// Save each run in this folder as it ends; the same command resumes
    #[arg(long, value_name = "DIR")]
    pub(super) out: Option<PathBuf>,
    /// How to print the runs; a table ends with the ranking
    #[arg(long, default_value = "table", ignore_case = true)]
    pub(super) format: Format,
    /// The solver that the ranking's ratios are over [default: rdrsom, or else the first]
    #[arg(long, value_name = "NAME")]
    pub(super) baseline: Option<String>,
    /// The iteration cap [default: each instance's own]
    #[arg(long)]
    pub(super) max_iter: Option<usize>,
    /// Write every iteration as CSV
    #[arg(long, value_name = "FILE")]
    pub(super) trace: Option<PathBuf>,
    #[command(flatten)]
    pub(super) resuming: Resuming,
    #[command(flatten)]
    pub(super) running: Running,
}

#[derive(Args)]
pub(super) struct Reproduce {
    /// The results folder
    #[arg(long, value_name = "DIR")]
    pub(super) out: PathBuf,
    /// The tables to run
    #[arg(long, default_value = "1,2,3,4,5", value_delimiter = ',', value_parser = value_parser!(u8).range(1..=5))]
    pub(super) table: Vec<u8>,
    /// Only the smaller problems of each table: about a minute
    #[arg(long)]
    pub(super) quick: bool,
    /// Five seeds in Tables 2 to 5 and three repeats in Table 1, where a problem's solvers take under a minute together
    #[arg(long, conflicts_with_all = ["seeds", "repeat"])]
    pub(super) thorough: bool,
    /// Make the further --seeds only of problems on which RDRSOM's first run takes under this
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "seeds", conflicts_with = "thorough")]
    pub(super) seeds_within: Option<Duration>,
    /// Run these tables from one seed with no limit on time, whatever --seeds and --max-time say
    #[arg(long, value_name = "TABLE", value_delimiter = ',', value_parser = value_parser!(u8).range(1..=5), conflicts_with = "thorough")]
    pub(super) whole: Vec<u8>,
    #[command(flatten)]
    pub(super) resuming: Resuming,
    #[command(flatten)]
    pub(super) folder: DataFolder,
    #[command(flatten)]
    pub(super) running: Running,
}

#[derive(Args)]
pub(super) struct Check {
    /// A results folder, or a JSON or CSV file of runs
    #[arg(value_name = "DIR|FILE")]
    pub(super) results: PathBuf,
    /// What to compare with
    #[arg(long, default_value = "paper", value_name = "paper|DIR")]
    pub(super) against: PathBuf,
    /// Allow runs of --against to be missing here
    #[arg(long, conflicts_with = "require_all")]
    pub(super) subset: bool,
    /// Do not even allow a --quick folder to lack the larger rows of --against
    #[arg(long)]
    pub(super) require_all: bool,
    /// How to print the findings
    #[arg(long, default_value = "table", ignore_case = true)]
    pub(super) format: Layout,
    /// Print only failures and the total
    #[arg(long, short)]
    pub(super) quiet: bool,
}

#[derive(Subcommand)]
pub(super) enum Data {
    /// List the named instances, and which UCI files are present
    List(DataFolder),
    /// Download UCI sets
    Fetch {
        /// The sets [default: all five]
        #[arg(value_delimiter = ',')]
        names: Vec<String>,
        /// Download URL/FILE in place of UCI's copy
        #[arg(long, value_name = "URL")]
        mirror: Option<String>,
        /// Give up on a file after this long
        #[arg(long, default_value = "60", value_name = "SECONDS", value_parser = seconds)]
        timeout: Duration,
        #[command(flatten)]
        folder: DataFolder,
    },
    /// Write a generated instance to files that the solving commands read
    Export {
        /// A family of the collection, a Gset name, snl, blobs, or a UCI set (written scaled, with the paper's columns)
        name: String,
        /// The folder to write to
        #[arg(long, default_value = ".", value_name = "DIR")]
        out: PathBuf,
        /// The sensors of snl, or the rows of blobs
        #[arg(long, default_value_t = 1000, value_parser = count)]
        n: usize,
        /// Which of a family's instances: small, medium or large
        #[arg(long, default_value = "small", value_parser = str::parse::<Size>)]
        size: Size,
        /// A family's case, such as "n=70 p=3", in place of the size's own; may be repeated
        #[arg(long, value_parser = str::parse::<rdrsom_collection::Case>)]
        case: Vec<rdrsom_collection::Case>,
        #[command(flatten)]
        departures: Departures,
        #[command(flatten)]
        folder: DataFolder,
    },
}
