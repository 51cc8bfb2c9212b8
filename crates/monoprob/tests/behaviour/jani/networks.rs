//! Automata, their edges and how they synchronise.

use monoprob::Loader;
use serde_json::{Value, json};

use super::{coin, eventually, hop, model, op, with_property};
use crate::{assert_refused, exact, try_exact, warnings};

#[test]
fn later_assignments_see_what_other_automata_wrote() {
    let copy = json!([{"ref": "y", "value": op("x", "+", "cost"), "index": 1}]);
    let mut network = model(&[coin(), hop("copier", json!("listen"), &[(json!(1), copy)])]);
    network["system"]["syncs"] = json!([{"synchronise": ["go", "listen"]}]);
    assert_eq!(exact(&network.to_string(), "P=? [X y=7]", "p=1/3"), "1/3");
    assert_eq!(exact(&network.to_string(), "P=? [X y=2]", "p=1/3"), "2/3");
}

#[test]
fn an_action_needs_all_partners_unless_they_are_input_enabled() {
    let mut network = model(&[coin(), hop("deaf", Value::Null, &[(json!(1), json!([]))])]);
    network["system"]["syncs"] = json!([{"synchronise": ["go", "go"]}]);
    assert_eq!(exact(&network.to_string(), "P=? [F x=1]", "p=1/3"), "0");
    network["system"]["elements"][1]["input-enable"] = json!(["go"]);
    assert_eq!(exact(&network.to_string(), "P=? [F x=1]", "p=1/3"), "1/3");
}

#[test]
fn what_is_wrong_or_not_supported_is_named() {
    let text = with_property(model(&[coin()]), json!({"op": "Smin", "exp": true}));
    assert_refused(&text.replace("dtmc", "mdp"), "it", "steady-state");
    assert_refused(&text, "ti", "`it`");
    for (old, new, words) in [
        ("\"dtmc\"", "\"pta\"", "pta"),
        ("\"type\":\"real\"}]", "\"type\":\"clock\"}]", "clock"),
        (
            "\"location\":\"b\"",
            "\"location\":\"c\"",
            "no location `c`",
        ),
        ("\"op\":\"-\"", "\"op\":\"sin\"", "`sin`"),
        ("\"name\":\"test\"", "“name”:\"test\"", "straight quotes"),
    ] {
        assert_refused(&text.replace(old, new), "P=? [F x=1]", words);
    }
    assert_refused(&text[..text.len() - 1], "it", "ends early");
}

#[test]
fn assignments_on_an_edge_apply_to_each_destination() {
    let to = |x: i64| json!([{"ref": "x", "value": x}]);
    let mut automaton = hop(
        "m",
        Value::Null,
        &[(json!("p"), to(1)), (op(1, "-", "p"), to(2))],
    );
    automaton["edges"][0]["assignments"] =
        json!([{"ref": "cost", "value": 7}, {"ref": "y", "value": 3}]);
    let text = model(&[automaton]).to_string();
    assert_eq!(exact(&text, "R{\"cost\"}=? [F x>0]", "p=1/3"), "7");
    assert_eq!(exact(&text, "P=? [F x=2 & y=3]", "p=1/3"), "2/3");
}

#[test]
fn what_would_silently_change_the_model_is_refused_or_said() {
    let text = model(&[coin()]).to_string();
    assert_refused(
        &model(&[coin(), coin()]).to_string(),
        "P=? [F x=1]",
        "declared twice",
    );
    assert_refused(
        &text.replace("\"value\":6", "\"value\":6,\"value\":7"),
        "P=? [F x=1]",
        "\"value\" twice",
    );
    assert_refused(
        &text.replace("bounded", "option"),
        "P=? [F x=1]",
        "option types",
    );

    let said = |text: String| warnings(&text, "P=? [F x>0]");
    assert_eq!(said(text.clone()), "");
    assert!(said(text.replace("assignments", "assignment")).contains("did you mean `assignments`"));
    assert!(said(text.replace("dtmc", "ctmc")).contains("no rate"));
}

#[test]
fn the_destinations_of_a_ctmc_edge_share_its_rate() {
    const TIME: &str = "T=? [F x>0]";
    let with = |first: Value, second: Value| {
        let to = |x: i64| json!([{"ref": "x", "value": x}]);
        let mut ctmc = model(&[hop("m", Value::Null, &[(first, to(1)), (second, to(2))])]);
        ctmc["type"] = json!("ctmc");
        ctmc["automata"][0]["edges"][0]["rate"] = json!({"exp": 4});
        ctmc.to_string()
    };
    assert_eq!(
        exact(&with(json!(0.333333), json!(0.666666)), TIME, ""),
        "1/4"
    );
    assert_eq!(
        exact(&with(json!("p"), op(0.999999, "-", "p")), TIME, "p=1/2"),
        "1/4"
    );
    assert_refused(&with(json!(0.5), op("y", "+", 1)), TIME, "sum to 1.5");

    let unbalanced = Loader::text(&with(json!("p"), json!(0.5))).property(TIME);
    assert_eq!(try_exact(&unbalanced, "p=1/2").unwrap(), "1/4");
    let error = try_exact(&unbalanced, "p=1/4").unwrap_err();
    assert!(error.message().contains("sum to 1"), "{error}");
}

#[test]
fn a_rate_that_a_point_makes_zero_leaves_a_deadlock() {
    let mut ctmc = model(&[hop(
        "m",
        Value::Null,
        &[(json!(1), json!([{"ref": "x", "value": 1}]))],
    )]);
    ctmc["type"] = json!("ctmc");
    ctmc["automata"][0]["edges"][0]["rate"] = json!({"exp": "p"});
    let text = with_property(
        ctmc,
        eventually(op(json!({"op": "deadlock"}), "∧", op("x", "=", 0))),
    );
    assert_eq!(
        [exact(&text, "it", "p=0"), exact(&text, "it", "p=1")],
        ["1", "0"]
    );
}
