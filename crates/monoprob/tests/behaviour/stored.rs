//! Certificates of every released format version keep opening, whole. Between them they use every rule. The files
//! must never be written again: a change that rejects one needs a migration.

use std::collections::BTreeSet;
use std::path::Path;

use monoprob::{Check, Decision, Loader, Options, Verdict};
use serde_json::Value;

/// Checks a stored certificate for the property and the region in its model's first line.
#[track_caller]
fn accepted(name: &str) -> Check {
    let stem = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/stored")
        .join(name);
    let model = std::fs::read_to_string(stem.with_extension("prism")).unwrap();
    let quoted: Vec<&str> = model.lines().next().unwrap().split('\'').collect();
    let options = Options::default();
    let query = Loader::text(&model)
        .property(quoted[1])
        .load(&options)
        .unwrap();
    let report = query
        .check(quoted[3], stem.with_extension("jsonl"), &options)
        .unwrap();
    assert_eq!(report.verdict, Decision::Accepted, "{:?}", report.reason);
    report.answer
}

#[track_caller]
fn assert_proves(name: &str, verdicts: &[(&str, Verdict)], claim: Option<&str>) {
    let report = accepted(name);
    for &(parameter, verdict) in verdicts {
        assert_eq!(report.parameters[parameter].verdict, verdict);
    }
    assert_eq!(report.claims.len(), usize::from(claim.is_some()));
    assert!(
        claim.is_none_or(|words| report.claims[0].contains(words)),
        "{:?}",
        report.claims
    );
}

#[test]
fn version_1_proves_monotonicity() {
    use Verdict::{Constant, Decreasing, Increasing, NotMonotone};
    assert_proves(
        "version-1/above-below",
        &[("p", Constant), ("q", Increasing), ("r", Decreasing)],
        None,
    );
    assert_proves("version-1/apart-expand", &[("r", Constant)], None);
    assert_proves(
        "version-1/both-pace",
        &[("p", Decreasing), ("q", Constant), ("r", Constant)],
        None,
    );
    assert_proves(
        "version-1/cases",
        &[("q", Increasing), ("r", Constant)],
        None,
    );
    assert_proves(
        "version-1/enclosed-prune",
        &[("p", Decreasing), ("q", NotMonotone), ("r", Increasing)],
        None,
    );
    assert_proves(
        "version-1/modules",
        &[("frame", Increasing), ("ack", Increasing)],
        None,
    );
    assert_proves(
        "version-1/above-pair",
        &[("p", Increasing), ("q", Increasing)],
        None,
    );
    assert_proves(
        "version-1/below-pair",
        &[("p", Increasing), ("q", Increasing)],
        None,
    );
    assert_proves(
        "version-1/sign-hints",
        &[("p", NotMonotone), ("q", Increasing)],
        None,
    );
    assert_proves(
        "version-1/prefix-sums",
        &[("p", Increasing), ("q", Increasing)],
        None,
    );
    assert_proves(
        "version-1/paced-difference",
        &[("p", Increasing), ("u", Decreasing)],
        None,
    );
    assert_proves(
        "version-1/outside",
        &[("p", Decreasing), ("q", Constant), ("r", Constant)],
        None,
    );
}

#[test]
fn version_1_proves_bounds() {
    assert_proves("version-1/verify", &[], Some("holds on the whole region"));
    assert_proves("version-1/feasible", &[], Some("p=0.4"));
    assert_proves("version-1/optimize", &[], Some("p=0.5"));
    assert_proves("version-1/partition", &[], Some("58%"));
    for name in ["graph", "scheduler", "worst-point", "expansion"] {
        assert_proves(
            &format!("version-1/{name}"),
            &[],
            Some("holds on the whole region"),
        );
    }
    assert_proves("version-1/lifting", &[], Some("the minimum lies in"));
    assert_proves("version-1/outside-leaf", &[], Some("holds on boxes"));
    assert_proves("version-1/infinite", &[], Some("infinite"));
}

#[test]
fn version_2_proves_directions_by_choices_shifts_and_rates() {
    let rises = [("p", Verdict::Increasing)];
    for name in ["schedulers", "mixture", "cylinders", "rates"] {
        assert_proves(&format!("version-2/{name}"), &rises, None);
    }
    let all_rise = ["arrive", "pass", "serve"].map(|name| (name, Verdict::Increasing));
    assert_proves("version-2/shifts", &all_rise, None);
}

#[test]
fn version_2_proves_monotonicity() {
    use Verdict::{Constant, Decreasing, Increasing, NotMonotone};
    for name in ["version-2/unbounded", "version-2/irrational"] {
        assert_proves(name, &[("a", Increasing), ("b", Decreasing)], None);
    }
    for (name, a, b) in [
        ("averages", Increasing, Increasing),
        ("fitted", Increasing, Decreasing),
        ("endings", Decreasing, Increasing),
    ] {
        assert_proves(&format!("version-2/{name}"), &[("a", a), ("b", b)], None);
    }
    for (name, a, b) in [
        ("chain-until", Decreasing, Increasing),
        ("chain-deadline", Increasing, Decreasing),
        ("chain-average", Increasing, Decreasing),
    ] {
        let verdicts = [("a", a), ("b", b), ("c", a), ("d", b), ("e", b)];
        assert_proves(&format!("version-2/{name}"), &verdicts, None);
    }
    for (name, p, q) in [
        // The values are 1 − p²q, p − pq, q, p(1 − p) twice, and q.
        ("chain-rule", Decreasing, Decreasing),
        ("enclosed", Increasing, Decreasing),
        ("closed-form", Constant, Increasing),
        ("witnesses", NotMonotone, Constant),
        ("lifted-ranges", Increasing, Constant),
        ("conditional", Constant, Increasing),
    ] {
        assert_proves(&format!("version-2/{name}"), &[("p", p), ("q", q)], None);
    }
}

#[test]
fn version_2_proves_what_holds_under_a_deadline() {
    use Verdict::{Decreasing, Increasing, NotMonotone};
    for (name, a, b) in [
        ("offsets", Increasing, Increasing),
        ("window", Decreasing, Increasing),
        ("drift", Decreasing, Increasing),
        ("swept", NotMonotone, Decreasing),
        ("many-steps", Increasing, Increasing),
    ] {
        assert_proves(&format!("version-2/{name}"), &[("a", a), ("b", b)], None);
    }
    assert_proves("version-2/stepwise", &[], Some("holds on the whole region"));
}

#[test]
fn version_2_proves_bounds() {
    assert_proves("version-2/equation", &[], Some("p=0.5,q=0.5"));
    for name in ["version-2/operators", "version-2/premise"] {
        assert_proves(name, &[], Some("holds on the whole region"));
    }
}

#[test]
fn version_2_puts_pieces_together() {
    use Verdict::{Increasing, NotMonotone};
    assert_proves(
        "version-2/pieces-cut",
        &[("p", Increasing), ("q", Increasing)],
        None,
    );
    assert_proves("version-2/pieces-tangent", &[("p", Increasing)], None);
    assert_proves("version-2/pieces-witnesses", &[("p", NotMonotone)], None);
    for (name, claim) in [
        ("assume", "holds on the whole region"),
        ("point", "fails at p=0.37"),
        ("optimum", "the maximum lies in [0.4999"),
        ("boxes", "fill 50%"),
        ("partitioned", "fill 2"),
    ] {
        assert_proves(&format!("version-2/pieces-{name}"), &[], Some(claim));
    }
}

/// The rules of version 1, each as the last keys on the way to it, or as those and its name.
const RULES_OF_VERSION_1: &str = "
    header/signs/branches record/signs/branches
    by/quotient by/eliminate by/drop-loops by/prune
    cuts/at-most cuts/at-least proof/functions proof/bounds proof/gaps gaps/pace
    steps/chain steps/above steps/below steps/falls steps/rises steps/apart steps/expand
    pairs/first pairs/second pairs/both both/pace
    local/monotone local/relative local/dominated argument/cases argument/enclosed argument/lifted
    witnesses/signs verdict/not-monotone cover/proof cover/split cover/outside
    synthesis/infinite synthesis/point synthesis/boxes side/lower side/upper
    nodes/split nodes/holds nodes/fails nodes/open nodes/outside holds/moves
    by/point by/lifting by/expansion by/scheduler by/graph by/closed-form";

/// Those that version 2 adds.
const RULES_OF_VERSION_2: &str = "
    section/records record/combine arithmetic/bounds premises/verdicts premises/proof
    claims/chain-rule claims/enclosed claims/closed-form by/operators
    path/cut path/half path/assume view/lifted view/tangent piece/replaced
    claim/monotone claim/not-monotone claim/at claim/everywhere boxes/settled boxes/partitioned claim/optimum
    horizon/enclosed coupling/functions pairs/offset moves/transfers checks/transfers checks/drift
    header/renewals arithmetic/couplings claims/averages claims/fitted
    chain/series chain/event-gaps horizon/chain_claims arithmetic/chain_claims
    schedulers/beaten schedulers/agrees local/mixture shifts/by shifts/offset rates/cover
    header/parts part/ranges part/moves/by";

/// Adds the path to each key and each text that is not empty.
fn collect_paths(value: &Value, path: &str, paths: &mut BTreeSet<String>) {
    match value {
        Value::Array(items) if items.is_empty() => return,
        Value::Null => return,
        Value::Array(items) => {
            for item in items {
                collect_paths(item, path, paths);
            }
        }
        Value::Object(entries) => {
            for (key, item) in entries {
                collect_paths(item, &format!("{path}/{key}"), paths);
            }
        }
        Value::String(text) => _ = paths.insert(format!("{path}/{text}")),
        _ => {}
    }
    paths.insert(path.to_owned());
}

/// The rules that no stored certificate of a version uses.
fn unused(version: u32, rules: &str) -> Vec<&str> {
    let folder =
        Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/stored/version-{version}"));
    let mut paths = BTreeSet::new();
    for entry in std::fs::read_dir(folder).unwrap() {
        let file = entry.unwrap().path();
        if file.extension().unwrap() != "jsonl" {
            continue;
        }
        for (number, line) in std::fs::read_to_string(file).unwrap().lines().enumerate() {
            let record: Value = serde_json::from_str(line).unwrap();
            assert!(number > 0 || record["version"] == version);
            collect_paths(
                &record,
                if number == 0 { "/header" } else { "/record" },
                &mut paths,
            );
        }
    }

    let is_missing = |rule: &&str| !paths.iter().any(|path| path.ends_with(&format!("/{rule}")));
    rules.split_whitespace().filter(is_missing).collect()
}

/// The value is `p·(1−q)`, which is 0.78·0.45 at its lowest.
#[test]
fn version_2_proves_a_sensitivity_in_parts() {
    let check = accepted("version-2/parts");
    assert_eq!(check.parameters["q"].verdict, Verdict::Decreasing);
    let claims = check.claims.join("\n");
    assert!(claims.contains("at least 0.3509999") && claims.contains("the bound holds on 0.758"));
}

#[test]
fn the_stored_certificates_use_every_rule() {
    assert_eq!(unused(1, RULES_OF_VERSION_1), [""; 0]);
    assert_eq!(unused(2, RULES_OF_VERSION_2), [""; 0]);
}
