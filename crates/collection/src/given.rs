//! A family's instance on a user's own files.

use std::path::{Path, PathBuf};

use rdrsom_core::error::ensure;
use rdrsom_core::{Error, Result};
use rdrsom_problems::input::read_matrix;
use sprs::CsMat;

use crate::digest::digest_of_bytes;
use crate::export::Export;
use crate::families::constrained::{bisection, theta};
use crate::families::{completion, poses, stiffness, svd};
use crate::family::{Case, Family, Size};
use crate::identity::Label;
use crate::instance::Instance;

/// The parameter of a task whose data are a user's, and so must be read from its folder.
pub(crate) const CASE: &str = "case";

struct Reader {
    family: &'static str,
    /// The letters of its files. The first is needed, and may go unnamed.
    files: &'static [&'static str],
    /// Its parameters, at their defaults.
    case: &'static str,
    build: fn(&Case, &OnFiles) -> Result<Instance<'static>>,
}

const READERS: [Reader; 11] = [
    Reader {
        family: "stiffness",
        files: &["K", "M"],
        case: "p=5",
        build: stiffness::pencil_on_files,
    },
    Reader {
        family: "modes",
        files: &["K", "M"],
        case: "p=5",
        build: stiffness::pencil_on_files,
    },
    Reader {
        family: "rayleigh",
        files: &["A"],
        case: "",
        build: stiffness::quotient_on_files,
    },
    Reader {
        family: "subspace",
        files: &["A"],
        case: "p=5",
        build: stiffness::subspace_on_files,
    },
    Reader {
        family: "brockett",
        files: &["A"],
        case: "p=5",
        build: stiffness::ordered_on_files,
    },
    Reader {
        family: "svd",
        files: &["A"],
        case: "p=5",
        build: svd::on_files,
    },
    Reader {
        family: "completion",
        files: &["A"],
        case: "rank=4",
        build: completion::on_files,
    },
    Reader {
        family: "tracks",
        files: &["A"],
        case: "rank=4",
        build: completion::on_files,
    },
    Reader {
        family: "poses",
        files: &["graph"],
        case: "",
        build: poses::on_files,
    },
    Reader {
        family: "theta",
        files: &["A"],
        case: "",
        build: theta::on_files,
    },
    Reader {
        family: "bisection",
        files: &["A"],
        case: "",
        build: bisection::on_files,
    },
];

/// A family of one instance at every size, whose data are in files.
pub struct OnFiles {
    reader: &'static Reader,
    files: Vec<(&'static str, PathBuf)>,
}

impl OnFiles {
    /// Each of `given` is `LETTER=FILE`, or a file alone.
    pub fn new(family: &str, given: &[impl AsRef<str>]) -> Result<Self> {
        let reader = READERS
            .iter()
            .find(|reader| reader.family.eq_ignore_ascii_case(family))
            .ok_or_else(|| {
                let families = READERS.map(|reader| reader.family).join(", ");
                Error::Invalid(format!(
                    "{family} takes no files; those that do are {families}"
                ))
            })?;
        let file = |text: &str| {
            let named = text.split_once('=').and_then(|(letter, path)| {
                Some((*reader.files.iter().find(|&&own| own == letter)?, path))
            });
            let (letter, path) = named.unwrap_or((reader.files[0], text));
            (letter, PathBuf::from(path))
        };
        let mut files: Vec<_> = given.iter().map(|text| file(text.as_ref())).collect();
        files.sort();
        let own = Self { reader, files };
        let is_repeated = own
            .files
            .array_windows()
            .any(|[(letter, _), (next, _)]| letter == next);
        ensure!(
            own.path(reader.files[0]).is_some() && !is_repeated,
            "{family} takes one file for {}, as in --data {}=FILE",
            reader.files.join(", and may take one for "),
            reader.files[0]
        );
        Ok(own)
    }

    /// That of a study, if it names any files.
    pub fn chosen(families: &[String], given: &[String]) -> Result<Option<Self>> {
        ensure!(
            given.is_empty() || families.len() == 1,
            "files of data need the name of one family"
        );
        (!given.is_empty())
            .then(|| Self::new(&families[0], given))
            .transpose()
    }

    /// Those of a task's folder.
    pub(crate) fn in_folder(family: &str, folder: &Path) -> Result<Self> {
        let names = READERS
            .iter()
            .filter(|reader| reader.family == family)
            .flat_map(|reader| reader.files);
        let paths = names.flat_map(|name| {
            ["mtx", "npy", "g2o"].map(|kind| (name, folder.join(name).with_extension(kind)))
        });
        let given: Vec<String> = paths
            .filter(|(_, path)| path.exists())
            .map(|(name, path)| format!("{name}={}", path.display()))
            .collect();
        Self::new(family, &given)
    }

    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|(_, path)| &**path)
    }

    pub(crate) fn path(&self, letter: &str) -> Option<&Path> {
        self.files
            .iter()
            .find(|(own, _)| *own == letter)
            .map(|(_, path)| &**path)
    }

    pub(crate) fn first_path(&self) -> &Path {
        self.path(self.reader.files[0])
            .expect("it was asked for on opening")
    }

    pub(crate) fn first_matrix(&self) -> Result<CsMat<f64>> {
        read_matrix(self.first_path())
    }
}

impl Family for OnFiles {
    fn name(&self) -> &str {
        self.reader.family
    }

    fn cases(&self, _: Size) -> Vec<Case> {
        vec![
            self.reader
                .case
                .parse()
                .expect("built-in names are well formed"),
        ]
    }

    fn label(&self, case: &Case) -> Label {
        let names = self.paths().map(|path| {
            path.file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned()
        });
        Label::new(
            names
                .chain([case.to_string()])
                .collect::<Vec<_>>()
                .join(" ")
                .trim_end()
                .to_string(),
        )
    }

    fn build(&self, case: &Case) -> Result<Instance<'_>> {
        self.instance(case)
    }
}

impl OnFiles {
    pub(crate) fn instance(&self, case: &Case) -> Result<Instance<'static>> {
        let mut instance = (self.reader.build)(case, self)?;
        let mut export = Export::of_data(self.reader.family, instance.data())
            .with_parameter(CASE, case.to_string());
        if let Some(path) = self.path("graph") {
            export = export.with_file("graph.g2o", std::fs::read(path).map_err(Error::io(path))?);
        }
        let contents = export
            .files
            .iter()
            .map(|(_, content)| digest_of_bytes(content));
        instance.identity.hash = digest_of_bytes(
            contents
                .chain([case.to_string()])
                .collect::<String>()
                .as_bytes(),
        );
        Ok(instance.with_export(move || Ok(export.clone())))
    }
}
