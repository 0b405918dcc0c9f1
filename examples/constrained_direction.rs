//! The unit vector nearest to a target, with no negative entry and with a given sum.

use rdrsom::Matrix;
use rdrsom::manifold::{Manifold, UnitSphere};
use rdrsom::solver::{Constraint, Entries, Limits, Method, Options, Problem, Status, minimize};

pub fn main() -> rdrsom::Result<()> {
    let n = 10;
    let sphere = UnitSphere::new(1, n)?;
    let target = Matrix::from_fn(1, n, |_, j| (j as f64).sin());
    let sum = Constraint::new(
        vec![Limits::equal_to(2.0)],
        |x, values| values[0] = x.row(0).iter().sum(),
        |_, weights, gradient| {
            gradient
                .row_mut(0)
                .iter_mut()
                .for_each(|entry| *entry += weights[0])
        },
    );
    let problem = Problem::new(&sphere, |x, gradient| {
        gradient.combine(0.0, &[(1.0, x), (-1.0, &target)]);
        0.5 * gradient.dot(gradient)
    })
    .with_constraints(sum)
    .with_constraints(Entries::all(sphere.shape(), Limits::at_least(0.0)));

    let found = minimize(
        &problem,
        &sphere.random_point(0),
        Method::AUTO,
        &Options::default(),
    )?;
    assert_eq!(found.status, Status::Converged);
    let kkt = found.kkt.expect("the problem has constraints");
    assert!(found.x.row(0).iter().all(|&entry| entry >= 0.0));
    assert!((found.x.row(0).iter().sum::<f64>() - 2.0).abs() < 1e-6);
    println!("x = {:.4?}", found.x.row(0));
    println!(
        "the sum's multiplier is {:.4}, and the feasibility {:.0e}",
        kkt.multipliers[0], kkt.feasibility
    );
    Ok(())
}
