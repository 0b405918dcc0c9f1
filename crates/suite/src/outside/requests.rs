//! The requests that a solver in another process can make, and their answers from the suite's kernels.
//!
//! A request is little-endian doubles: its code, the count of numbers that follow, and those matrices row by row. A reply
//! is the numbers alone.

use ndarray::ArrayView2;

use crate::Matrix;
use crate::solver::Objective;
use crate::task::meter::Asked;
use crate::task::{RecentPoints, Task};

pub(super) const HEADER_BYTES: usize = 16;
/// From code 1 on, each request's name and how many matrices it carries.
const REQUESTS: [(&str, usize); 8] = [
    ("cost", 1),
    ("gradient", 1),
    ("hessian", 2),
    ("project", 2),
    ("retract", 2),
    ("transport", 3),
    ("precondition", 2),
    ("retract_qr", 2),
];

pub(super) struct Server<'a> {
    task: &'a Task<'a>,
    recent: RecentPoints,
    /// The operands as they came, then as a point, a vector and a result.
    numbers: Vec<f64>,
    room: Option<[Matrix; 3]>,
}

fn numbers(bytes: &[u8]) -> impl Iterator<Item = f64> {
    bytes.as_chunks().0.iter().map(|&number| f64::from_le_bytes(number))
}

impl<'a> Server<'a> {
    pub(super) fn new(task: &'a Task<'a>) -> Self {
        Self { task, recent: RecentPoints::default(), numbers: Vec::new(), room: None }
    }

    /// The name and the whole length in bytes of the request that has this header, or what is wrong with it.
    pub(super) fn parse_header(&self, header: &[u8]) -> Result<(&'static str, usize), String> {
        let (mut fields, (rows, cols)) = (numbers(header), self.task.manifold().shape());
        let [code, count] = [(); 2].map(|()| fields.next().unwrap_or(f64::NAN));
        let known = REQUESTS.iter().zip(1..).find(|(_, own)| f64::from(*own) == code);
        let (&(name, matrices), _) =
            known.ok_or(format!("its request has the code {code:?}, and the codes are 1 to 8"))?;
        if count != (matrices * rows * cols) as f64 {
            return Err(format!(
                "its request `{name}` has {count:?} numbers, and not {matrices} matrices of shape {rows} by {cols}"
            ));
        }
        Ok((name, HEADER_BYTES + 8 * matrices * rows * cols))
    }

    /// Appends the reply to the named request, whose operands have the right length.
    pub(super) fn answer(&mut self, name: &str, operands: &[u8], reply: &mut Vec<u8>) {
        let objective = self.task;
        let manifold = objective.manifold();
        let (rows, cols) = manifold.shape();
        self.numbers.clear();
        self.numbers.extend(numbers(operands));
        let mut given =
            self.numbers.chunks_exact(rows * cols).filter_map(|own| ArrayView2::from_shape((rows, cols), own).ok());
        let [x, v, result] = self.room.get_or_insert_with(|| [(); 3].map(|()| Matrix::zeros(rows, cols)));
        // A transport needs only the point at which it ends.
        let (Some(at), vector) = (given.nth(usize::from(name == "transport")), given.next()) else { return };
        if let Some(vector) = vector {
            x.view_mut().assign(&at);
            v.view_mut().assign(&vector);
        }
        let result = self.task.meter.count(Asked::Geometry, || -> Option<&Matrix> {
            match name {
                "cost" | "gradient" => {
                    let point = self.recent.visit(objective, at, name == "gradient");
                    reply.extend(point.cost.to_le_bytes());
                    return (name == "gradient").then_some(&point.gradient);
                }
                "hessian" => _ = objective.riemannian_hessian(self.recent.visit(objective, at, true), v, result),
                "retract" => manifold.retract(x, &[(1.0, v)], result),
                "retract_qr" => manifold.retract_by_qr(x, &[(1.0, v)], result),
                _ => {
                    match self.task.preconditioner().filter(|_| name == "precondition") {
                        Some(preconditioner) => preconditioner.apply(x, v, result),
                        None => std::mem::swap(v, result),
                    }
                    manifold.project(x, result);
                }
            }
            Some(result)
        });
        if let Some(result) = result {
            let first = reply.len();
            reply.resize(first + 8 * rows * cols, 0);
            for (i, row) in reply[first..].chunks_exact_mut(8 * cols).enumerate() {
                row.as_chunks_mut().0.iter_mut().zip(result.row(i)).for_each(|(out, value)| *out = value.to_le_bytes());
            }
        }
    }
}
