//! The requests that a solver in another process can make, and their answers from the suite's kernels.
//!
//! A request is little-endian doubles: its code, the count of numbers that follow, and those matrices row by row. A reply
//! is the numbers alone.

use ndarray::ArrayView2;

use crate::Matrix;
use crate::solver::{Constraints, Objective};
use crate::task::meter::Asked;
use crate::task::{RecentPoints, Task};

pub(super) const HEADER_BYTES: usize = 16;
/// From code 1 on, each request's name and how many matrices it carries.
const REQUESTS: [(&str, usize); 20] = [
    ("cost", 1),
    ("gradient", 1),
    ("hessian", 2),
    ("project", 2),
    ("retract", 2),
    ("transport", 3),
    ("precondition", 2),
    ("retract_qr", 2),
    ("exp", 2),
    ("log", 2),
    ("distance", 2),
    ("inverse_retraction", 2),
    ("retract_to_second_order", 2),
    ("euclidean_gradient", 1),
    ("random_point", 0),
    ("random_tangent", 1),
    ("constraint_values", 1),
    ("jacobian_product", 2),
    ("jacobian_transpose_product", 1),
    ("prox", 0),
];

pub(super) struct Server<'a> {
    task: &'a Task<'a>,
    recent: RecentPoints,
    /// The operands as they came, and as matrices, of which the last also takes a result.
    numbers: Vec<f64>,
    room: Option<[Matrix; 3]>,
}

fn numbers(bytes: &[u8]) -> impl Iterator<Item = f64> {
    bytes
        .as_chunks()
        .0
        .iter()
        .map(|&number| f64::from_le_bytes(number))
}

impl<'a> Server<'a> {
    pub(super) fn new(task: &'a Task<'a>) -> Self {
        Self {
            task,
            recent: RecentPoints::default(),
            numbers: Vec::new(),
            room: None,
        }
    }

    /// The name and the whole length in bytes of the request that has this header, or what is wrong with it.
    pub(super) fn parse_header(&self, header: &[u8]) -> Result<(&'static str, usize), String> {
        let mut fields = numbers(header);
        let (rows, cols) = self.task.manifold().shape();
        let [code, count] = [(); 2].map(|()| fields.next().unwrap_or(f64::NAN));
        let known = REQUESTS
            .iter()
            .zip(1..)
            .find(|(_, own)| f64::from(*own) == code);
        let (&(name, matrices), _) = known.ok_or(format!(
            "its request has the code {code:?}, and the codes are 1 to {}",
            REQUESTS.len()
        ))?;
        let further = match name {
            "jacobian_transpose_product" => self.task.limits().len(),
            "prox" => self.task.limits().len() + 1,
            _ => 0,
        };
        let expected = matrices * rows * cols + further;
        if count != expected as f64 {
            let rest = if further > 0 {
                format!(" and {further} more")
            } else {
                String::new()
            };
            return Err(format!(
                "its request `{name}` has {count:?} numbers, and not {matrices} matrices of shape {rows} by {cols}{rest}"
            ));
        }
        Ok((name, HEADER_BYTES + 8 * expected))
    }

    /// Appends the reply to the named request, whose operands have the right length.
    pub(super) fn answer(&mut self, name: &str, operands: &[u8], reply: &mut Vec<u8>) {
        let Self {
            task,
            recent,
            numbers: entries,
            room,
        } = self;
        let task = *task;
        let manifold = task.manifold();
        let (rows, cols) = manifold.shape();
        entries.clear();
        entries.extend(numbers(operands));
        let room = room.get_or_insert_with(|| [(); 3].map(|()| Matrix::zeros(rows, cols)));
        let given = entries
            .chunks_exact(rows * cols)
            .filter_map(|own| ArrayView2::from_shape((rows, cols), own).ok());
        room.iter_mut()
            .zip(given)
            .for_each(|(operand, given)| operand.view_mut().assign(&given));
        let [x, second, third] = room;
        task.meter.count(Asked::Other, || {
            let result = match name {
                "cost" | "gradient" => {
                    let point = recent.visit(task, x.view(), name == "gradient");
                    reply.extend(point.cost.to_le_bytes());
                    if name == "gradient" {
                        append(&point.gradient, reply);
                    }
                    return;
                }
                "hessian" => {
                    task.riemannian_hessian(recent.visit(task, x.view(), true), second, third);
                    return append(third, reply);
                }
                "project" | "precondition" => {
                    match task.preconditioner().filter(|_| name == "precondition") {
                        Some(preconditioner) => preconditioner.apply(x, second, third),
                        None => std::mem::swap(second, third),
                    }
                    manifold.project(x, third);
                    return append(third, reply);
                }
                "retract" => {
                    manifold.retract(x, &[(1.0, second)], third);
                    return append(third, reply);
                }
                "retract_qr" => {
                    manifold.retract_by_qr(x, &[(1.0, second)], third);
                    return append(third, reply);
                }
                "distance" => {
                    return reply
                        .extend(task.distance(x, second).unwrap_or(f64::NAN).to_le_bytes());
                }
                "euclidean_gradient" => {
                    let (cost, gradient) = task.euclidean_gradient(x);
                    reply.extend(cost.to_le_bytes());
                    Some(gradient)
                }
                "constraint_values" | "jacobian_product" | "prox" => {
                    let mut values = vec![0.0; task.limits().len()];
                    match (name, entries.split_last()) {
                        ("prox", Some((&step, given))) => {
                            values.copy_from_slice(given);
                            task.prox(&mut values, step);
                        }
                        ("jacobian_product", _) => task.changes(x, second, &mut values),
                        _ => task.values(x, &mut values),
                    }
                    return reply.extend(values.iter().flat_map(|value| value.to_le_bytes()));
                }
                "jacobian_transpose_product" => {
                    let mut gradient = x.zeros_like();
                    task.add_gradients(x, &entries[rows * cols..], &mut gradient);
                    Some(gradient)
                }
                "transport" => Some(task.transport(x, second, third)),
                "exp" => task.exp(x, second),
                "log" => task.log(x, second),
                "inverse_retraction" => task.inverse_retraction(x, second),
                "retract_to_second_order" => Some(task.retract_to_second_order(x, second)),
                "random_point" => Some(task.random_point()),
                _ => Some(task.random_tangent(x)),
            };
            append(
                &result.unwrap_or_else(|| Matrix::from_fn(rows, cols, |_, _| f64::NAN)),
                reply,
            );
        });
    }
}

fn append(matrix: &Matrix, reply: &mut Vec<u8>) {
    let first = reply.len();
    reply.resize(first + 8 * matrix.rows() * matrix.cols(), 0);
    for (i, row) in reply[first..]
        .chunks_exact_mut(8 * matrix.cols())
        .enumerate()
    {
        row.as_chunks_mut()
            .0
            .iter_mut()
            .zip(matrix.row(i))
            .for_each(|(out, value)| *out = value.to_le_bytes());
    }
}
