//! The facts that records of earlier releases leave unsaid. Nothing here changes when a family or a method is added.

use serde_json::{Map, Value, json};

/// What tells apart two problems on one instance, for records that did not save it.
pub(super) fn variant(experiment: &str, k: Option<f64>, is_warm: bool) -> Option<String> {
    match experiment {
        "kmeans" => Some(format!("K={}", k.unwrap_or(0.0))),
        "snl" if is_warm => Some("warm".into()),
        _ => None,
    }
}

/// The last release in which a solver's steps on an experiment changed.
fn last_change(solver: &str, experiment: &str) -> u8 {
    match (solver, experiment) {
        ("auto", "kohn-sham") => 3,
        ("auto", _) | ("rdrsom-fd", "maxcut" | "qubo" | "snl") => 4,
        ("cg", "kohn-sham" | "kmeans") | (_, "snl") => 3,
        _ => 2,
    }
}

/// Adds to an older record the fields that its release implied.
pub(super) fn complete(run: &mut Map<String, Value>) {
    let old = Value::Object(run.clone());
    let text = |name: &str| old[name].as_str().unwrap_or("");
    let setting = |name: &str| {
        text("settings").split(' ').find_map(|entry| {
            entry
                .strip_prefix(name)?
                .strip_prefix('=')?
                .parse::<f64>()
                .ok()
        })
    };
    let experiment = text("experiment");
    let solver = text("solver");
    // Each of those releases added fields, so that CSV tells it too.
    let release =
        2 + u8::from(!old["seed_index"].is_null()) + u8::from(!old["instance_hash"].is_null());
    let split = solver
        .rsplit_once("-r")
        .filter(|_| solver.starts_with("rdrsom"));
    let (method, past_steps) = split
        .and_then(|(name, steps)| Some((name, steps.parse().ok()?)))
        .unwrap_or((solver, 1));
    let keeps_steps = method.starts_with("rdrsom") && method != "rdrsom-growing";
    let common = json!({
        "method": method,
        "parameters": keeps_steps.then(|| format!("past-steps={past_steps}")),
        "revision": if release >= last_change(solver, experiment) { 4 } else { release },
        "off_protocol": solver == "auto",
        "counted_by_suite": old["command_hash"].is_null(),
        "reference": "best_run",
    });
    let search = if release < 4 { 3 } else { 4 };
    let own = match experiment {
        "kmeans" => json!({
            "excess_allowed": 1e-2, "local_minima": true, "lambda": setting("lambda").unwrap_or(100.0), "search_revision": search,
        }),
        "snl" => json!({
            "excess_allowed": 0.5, "error_figure": "rmse", "local_minima": true,
            "lambda": setting("lambda").or(old["n"].as_f64().map(|sensors| 0.1 / sensors)),
            "warm_rank": (old["warm_start"] == true).then(|| setting("warm-rank").unwrap_or(20.0) as u64),
        }),
        "qubo" => {
            json!({"excess_allowed": 1e-3, "search_revision": search, "maximize": text("instance").ends_with(" maximize")})
        }
        "maxcut" => json!({"excess_allowed": 1e-3, "search_revision": search}),
        _ => json!({"excess_allowed": 1e-3}),
    };
    run.extend(
        [common, own]
            .into_iter()
            .filter_map(|fields| fields.as_object().cloned())
            .flatten(),
    );
}
