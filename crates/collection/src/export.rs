//! An instance as files that other software reads, and those files as an instance again.

use std::path::Path;

use rdrsom_core::{Error, Matrix, Result};
use rdrsom_problems::formats::plain::parse_matrix;
use rdrsom_problems::formats::text::npy;
use serde_json::{Map, Value, json};

use crate::choice::Choice;
use crate::families::{families_named, kmeans, kohn_sham, maxcut, snl};
use crate::family::{Family, instance_of};
use crate::given::{CASE, OnFiles};
use crate::instance::{Data, Instance};

/// What defines an objective. It holds no labels and no true positions.
#[derive(Clone)]
pub struct Export {
    /// The family whose objective it is.
    pub problem: String,
    pub parameters: Map<String, Value>,
    /// Each file's name and content.
    pub files: Vec<(String, Vec<u8>)>,
}

impl Export {
    pub(crate) fn new(problem: &str) -> Self {
        Self {
            problem: problem.into(),
            parameters: Map::new(),
            files: Vec::new(),
        }
    }

    pub(crate) fn with_parameter(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.parameters.insert(name.into(), value.into());
        self
    }

    pub(crate) fn with_file(mut self, name: &str, content: impl Into<Vec<u8>>) -> Self {
        self.files.push((name.into(), content.into()));
        self
    }

    /// `.npy` for a dense matrix, and Matrix Market for a sparse one.
    pub(crate) fn of_data(problem: &str, data: Vec<(&str, Data)>) -> Self {
        data.into_iter()
            .fold(Self::new(problem), |export, (name, data)| match data {
                Data::Dense(matrix) => {
                    export.with_file(&format!("{name}.npy"), npy::encode(&matrix))
                }
                Data::Sparse(matrix) => {
                    let mut text = Vec::new();
                    sprs::io::write_matrix_market_to_bufwrite(&mut text, &matrix)
                        .expect("writing to memory cannot fail");
                    export.with_file(&format!("{name}.mtx"), text)
                }
            })
    }
}

/// An export in a folder, with what its description says.
pub struct Exported<'a> {
    pub folder: &'a Path,
    pub problem: &'a str,
    pub instance: &'a str,
    pub shape: [usize; 2],
    pub parameters: &'a Map<String, Value>,
}

impl Exported<'_> {
    pub(crate) fn parameter(&self, name: &str) -> Result<f64> {
        let value = self.parameters.get(name).and_then(Value::as_f64);
        value.ok_or_else(|| Error::in_file("task.json", format!("the parameter {name} is missing")))
    }

    pub(crate) fn matrix(&self, name: &str) -> Result<Matrix> {
        let path = self.folder.join(name);
        parse_matrix(name, &std::fs::read(&path).map_err(Error::io(&path))?)
    }

    /// An instance whose only stage is the exported objective.
    pub fn open(&self) -> Result<Instance<'static>> {
        match self.problem {
            maxcut::NAME => maxcut::open(self),
            kohn_sham::NAME => kohn_sham::open(self),
            kmeans::NAME => kmeans::open(self),
            snl::NAME => snl::open(self),
            family if let Some(case) = self.parameters.get(CASE).and_then(Value::as_str) => {
                OnFiles::in_folder(family, self.folder)?.instance(&case.parse()?)
            }
            family => families_named(&[family])?[0].build(&self.instance.parse()?),
        }
    }
}

/// A folder for each instance, with its data, the start of seed 0, and its rule for "solved".
pub fn family_files(family: &dyn Family, choice: &Choice) -> Result<Vec<(String, Vec<u8>)>> {
    let mut files = Vec::new();
    for case in choice.cases_of(family)? {
        let instance = instance_of(family, &case)?;
        let name = family.label(&case).to_string();
        let folder = format!("{}-{name}", family.name())
            .replace('=', "")
            .replace(' ', "-");
        let export = instance.export()?;
        let reference = instance.reference();
        let protocol = instance.protocol();
        let description = json!({
            "problem": family.name(),
            "instance": name,
            "shape": instance.objective().manifold().shape(),
            "parameters": export.parameters,
            "optimum": reference.optimum,
            "reference": reference.kind,
            "gap_allowed": protocol.excess_allowed.is_none().then_some(protocol.gap_allowed),
        });
        let export = export
            .with_file("start.npy", npy::encode(&instance.start(0)))
            .with_file("instance.json", format!("{description:#}\n"));
        files.extend(
            export
                .files
                .into_iter()
                .map(|(name, content)| (format!("{folder}/{name}"), content)),
        );
    }
    Ok(files)
}
