//! What the releases up to 0.4 fixed for good: the order of five experiments' fields, and the facts that their records
//! leave unsaid. Nothing here changes when a family, a method or a figure is added.

use serde_json::{Map, Value, json};

/// Each experiment's own fields come in three groups between the common ones.
const OWN_FIELDS: [(&str, [&str; 3]); 5] = [
    (
        "maxcut",
        [
            "m rank resp resd pdgap residue sdp_value upper_bound gap certified cut cut_gap",
            "",
            "proof optimal resd_estimated",
        ],
    ),
    ("kohn-sham", ["rank pfeas", "", ""]),
    ("kmeans", ["k pfeas inertia ari", "", ""]),
    ("qubo", ["m rank energy energy_bound gap certified", "", "proof optimal"]),
    (
        "snl",
        [
            "m1 m2 warm_start pfeas rmse unlocalizable",
            "noise flagged",
            "located deviation unit range_offset range_scale delay_deviation blocked_share blocked_excess moved_anchors",
        ],
    ),
];
const COMMON_FIELDS: [&str; 3] = [
    "experiment instance solver seed n status fval gradnorm iterations cost_evals grad_evals hess_evals time_s",
    "repeats time_min_s time_max_s tol max_iter max_time_s",
    "probes seed_index settings instance_hash start_hash command_hash time_reported_s failure stderr wall_s",
];

pub(crate) fn is_released_experiment(name: &str) -> bool {
    OWN_FIELDS.iter().any(|own| own.0 == name)
}

/// The fields with which an experiment's records begin.
pub(super) fn leading_fields(experiment: &str) -> impl Iterator<Item = &'static str> + use<> {
    let own = OWN_FIELDS.iter().find(|own| own.0 == experiment).map_or([""; 3], |own| own.1);
    COMMON_FIELDS.into_iter().zip(own).flat_map(|(common, own)| common.split(' ').chain(own.split_whitespace()))
}

/// What tells apart two experiments' problems of one name.
pub(super) fn variant(experiment: &str, k: Option<f64>, is_warm: bool) -> String {
    match experiment {
        "kmeans" => format!(" K={}", k.unwrap_or(0.0)),
        "snl" if is_warm => " warm".into(),
        _ => String::new(),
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
        text("settings").split(' ').find_map(|entry| entry.strip_prefix(name)?.strip_prefix('=')?.parse::<f64>().ok())
    };
    let (experiment, solver) = (text("experiment"), text("solver"));
    // Each of those releases added fields, so that CSV tells it too.
    let release = 2 + u8::from(!old["seed_index"].is_null()) + u8::from(!old["instance_hash"].is_null());
    let split = solver.rsplit_once("-r").filter(|_| solver.starts_with("rdrsom"));
    let (method, past_steps) = split.and_then(|(name, steps)| Some((name, steps.parse().ok()?))).unwrap_or((solver, 1));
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
    run.extend([common, own].into_iter().filter_map(|fields| fields.as_object().cloned()).flatten());
}
