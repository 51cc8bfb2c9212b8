//! A model's own properties, and the rewards that they add up.

use monoprob::{Decision, Loader, Options};
use serde_json::{Value, json};

use super::{coin, eventually, model, op, push, with_property};
use crate::{assert_refused, exact};

#[test]
fn steps_and_locations_earn_apart() {
    let mut automaton = coin();
    automaton["locations"][0]["transient-values"] = json!([{"ref": "cost", "value": 10}]);
    let expected = |accumulate: Value| {
        let values = json!({"op": "Emin", "exp": "cost", "accumulate": accumulate, "reach": op("x", ">", 0)});
        exact(
            &with_property(model(std::slice::from_ref(&automaton)), values),
            "it",
            "p=1/3",
        )
    };
    assert_eq!(
        [
            expected(json!(["steps"])),
            expected(json!(["exit"])),
            expected(json!(["exit", "steps"]))
        ],
        ["2", "10", "12"]
    );
    assert_eq!(
        exact(
            &model(&[automaton]).to_string(),
            "R{\"cost\"}=? [F x>0]",
            "p=1/3"
        ),
        "12"
    );
}

#[test]
fn a_ctmc_accumulates_over_time() {
    let mut ctmc = model(&[coin()]);
    ctmc["type"] = json!("ctmc");
    ctmc["automata"][0]["edges"][0]["rate"] = json!({"exp": 4});
    let expected = |what, exp: Value| {
        exact(
            &with_property(
                ctmc.clone(),
                json!({"op": "Emax", "exp": exp, "accumulate": [what], "reach": op("x", ">", 0)}),
            ),
            "it",
            "p=1/3",
        )
    };
    assert_eq!(
        [
            expected("time", json!(1)),
            expected("steps", json!("cost")),
            expected("exit", json!(1))
        ],
        ["1/4", "2", "1"]
    );
}

#[test]
fn the_long_run_takes_a_condition_or_a_reward() {
    // The coin is tossed in every step, and heads cost 6.
    let mut tossing = coin();
    tossing["edges"][0]["location"] = json!("b");
    tossing["initial-locations"] = json!(["b"]);
    for (average, value) in [
        (json!({"op": "Smin", "exp": op("x", "=", 1)}), "1/3"),
        (json!({"op": "Smax", "exp": "x"}), "5/3"),
        (
            json!({"op": "Smax", "exp": "cost", "accumulate": ["steps"]}),
            "2",
        ),
    ] {
        let text = with_property(model(std::slice::from_ref(&tossing)), average);
        assert_eq!(exact(&text, "it", "p=1/3"), value);
    }
}

#[test]
fn a_step_earns_after_its_assignments_and_an_exit_before_them() {
    let expected = |kind: &str, accumulate: Value| {
        let mut network = model(&[coin()]);
        network["type"] = json!(kind);
        let values = json!({"op": "Emin", "exp": op("x", "+", 1), "accumulate": accumulate, "reach": op("x", ">", 0)});
        exact(&with_property(network, values), "it", "p=1/3")
    };
    // From 0, x becomes 1 with the probability 1/3, and 2 otherwise.
    for kind in ["dtmc", "ctmc"] {
        assert_eq!(
            [
                expected(kind, json!(["steps"])),
                expected(kind, json!(["exit"]))
            ],
            ["8/3", "1"]
        );
    }
    assert_eq!(expected("dtmc", json!(["steps", "time"])), "8/3");
}

#[test]
fn predicates_and_a_unary_minus_are_read() {
    let predicate = |name: &str| json!({"op": name});
    let is_heads = op(json!({"op": "-", "exp": "x"}), "=", -1);
    for (goal, value) in [
        (op(predicate("deadlock"), "∧", is_heads), "1/3"),
        (op(predicate("deadlock"), "∧", op("x", "=", 0)), "0"),
        (op(predicate("initial"), "∧", op("x", "=", 0)), "1"),
        (op(predicate("initial"), "∧", op("x", "=", 1)), "0"),
        (predicate("timelock"), "0"),
    ] {
        let text = with_property(model(&[coin()]), eventually(goal));
        assert_eq!(exact(&text, "it", "p=1/3"), value);
    }

    let mut network = model(&[coin()]);
    network["automata"][0]["edges"][0]["guard"] = json!({"exp": predicate("deadlock")});
    assert_refused(&network.to_string(), "P=? [F x=1]", "only occur");
}

#[test]
fn a_property_may_have_any_name() {
    let names = ["win[0]", "P(x≤1)", "P(x<=1)", " \"odd\" ", "1"];
    let mut network = model(&[coin()]);
    network["properties"] = json!([]);
    for (cost, name) in names.iter().enumerate() {
        let expected =
            json!({"op": "Emin", "exp": cost, "accumulate": ["exit"], "reach": op("x", ">", 0)});
        push(
            &mut network["properties"],
            json!({"name": name, "expression": expected}),
        );
    }
    for (cost, name) in names.iter().enumerate() {
        assert_eq!(exact(&network.to_string(), name, "p=1/3"), cost.to_string());
    }
}

#[test]
fn a_probability_may_be_compared_with_zero_or_one() {
    let verdict = |goal: Value, relation: &str, value: i64| {
        let text = with_property(model(&[coin()]), op(eventually(goal), relation, value));
        let options = Options::default();
        let query = Loader::text(&text).property("it").load(&options).unwrap();
        query.verify("", &options).unwrap().verdict
    };
    assert_eq!(verdict(op("x", ">", 0), "=", 1), Decision::Holds);
    assert_eq!(verdict(op("x", ">", 1), "=", 1), Decision::Violated);
    assert_eq!(verdict(op("x", ">", 2), "=", 0), Decision::Holds);
    assert_eq!(verdict(op("x", ">", 2), "≠", 0), Decision::Violated);
    assert_eq!(verdict(op("x", ">", 1), "≠", 1), Decision::Holds);
}

#[test]
fn a_property_may_be_arithmetic_over_operators() {
    let heads = || eventually(op("x", "=", 1));
    let odds = op(heads(), "/", op(1, "-", heads()));
    assert_eq!(
        exact(
            &with_property(model(&[coin()]), op(odds, "+", "p")),
            "it",
            "p=1/3"
        ),
        "5/6"
    );

    let nested = with_property(model(&[coin()]), eventually(op(heads(), ">", 0)));
    assert_refused(&nested, "it", "nested");
}
