//! Constants, variables, their types, and functions.

use monoprob::Loader;
use serde_json::{Value, json};

use super::{bounded, coin, hop, model, op, push, with_property};
use crate::{assert_refused, exact, try_exact, warnings};

#[test]
fn arrays_are_read_and_written_at_computed_indices() {
    let cell = |index: Value| json!({"op": "aa", "exp": "a", "index": index});
    let pick = |index| json!([{"ref": "x", "value": index}, {"ref": cell(json!("x")), "value": op(cell(json!("x")), "+", 5), "index": 1}]);
    let mut network = model(&[hop(
        "m",
        Value::Null,
        &[(json!("p"), pick(1)), (op(1, "-", "p"), pick(2))],
    )]);
    let squares = json!({"op": "ac", "var": "i", "length": 3, "exp": op("i", "*", "i")});
    let array = json!({"name": "a", "type": {"kind": "array", "base": bounded(9)}, "initial-value": squares});
    network["variables"].as_array_mut().unwrap().push(array);
    let goal = op("a", "=", json!({"op": "av", "elements": [0, 6, 4]}));
    let text = with_property(
        network,
        json!({"op": "Pmax", "exp": {"op": "F", "exp": goal}}),
    );
    assert_eq!(exact(&text, "1", "p=1/3"), "1/3");
    assert_refused(
        &text.replace("\"value\":2", "\"value\":3"),
        "it",
        "index is out of range",
    );
}

#[test]
fn functions_and_derived_operators_are_expanded() {
    let call = |argument| json!({"op": "call", "function": "factorial", "args": [argument]});
    let body = json!({"op": "ite", "if": op("n", "≤", 1), "then": 1, "else": op("n", "*", call(op("n", "-", 1)))});
    let mut network = model(&[coin()]);
    network["functions"] = json!([{"name": "factorial", "type": "int", "parameters": [{"name": "n", "type": "int"}], "body": body}]);
    let unary = |operator, x: Value| json!({"op": operator, "exp": x});
    let minus = || op(op("x", "-", 4), "/", 2);
    for condition in [
        op(op("x", "+", 23), "=", call(json!(4))),
        op(unary("abs", minus()), "=", 1.5),
        op(
            op(unary("trc", minus()), "=", unary("sgn", minus())),
            "∧",
            op("x", "=", 1),
        ),
        op(op("x", "≠", 1), "⇒", false),
    ] {
        assert_eq!(
            exact(
                &with_property(
                    network.clone(),
                    json!({"op": "Pmin", "exp": op(true, "U", condition)})
                ),
                "it",
                "p=1/3"
            ),
            "1/3"
        );
    }
    let endless = with_property(
        network,
        json!({"op": "Pmin", "exp": op(true, "U", op(call(json!("x")), "=", 1))}),
    );
    assert_refused(&endless, "it", "limit");
}

#[test]
fn a_variable_without_an_initial_value_ranges_over_what_the_restriction_allows() {
    let mut network = model(&[coin()]);
    network["variables"][1]
        .as_object_mut()
        .unwrap()
        .remove("initial-value");
    network["restrict-initial"] = json!({"exp": op("y", "<", 4)});
    assert_eq!(
        exact(
            &network.to_string(),
            "filter(avg, P=? [F x=1 & y=0], \"init\")",
            "p=1/3"
        ),
        "1/12"
    );
}

#[test]
fn a_constant_must_lie_within_the_bounds_of_its_type() {
    let mut network = model(&[coin()]);
    network["constants"][0]["type"] =
        json!({"kind": "bounded", "base": "real", "lower-bound": 0.25, "upper-bound": 0.5});
    push(
        &mut network["constants"],
        json!({"name": "n", "type": bounded(3)}),
    );
    let given = |constants: &str| {
        let loader = Loader::text(&network.to_string()).property("P=? [F x=1]");
        try_exact(&loader.constants(constants), "")
    };

    assert_eq!(given("p=0.5,n=3").unwrap(), "1/2");
    assert_eq!(given("p=1/4").unwrap(), "1/4");
    for (constants, words) in [
        ("p=0.6", "`p` gets the value 0.6"),
        ("p=0.2", "from 0.25 to 0.5"),
        ("p=0.5,n=4", "`n` gets the value 4"),
    ] {
        let error = given(constants).unwrap_err();
        assert!(error.message().contains(words), "{error}");
    }

    network["constants"][1]["value"] = json!(-1);
    assert_refused(&network.to_string(), "P=? [F x=1]", "`n` gets the value -1");
}

#[test]
fn a_bound_that_cannot_be_enforced_is_said() {
    let mut network = model(&[coin()]);
    let below_p = json!({"kind": "bounded", "base": "real", "upper-bound": "p"});
    push(
        &mut network["constants"],
        json!({"name": "q", "type": below_p}),
    );
    assert!(warnings(&network.to_string(), "P=? [F x=1]").contains("not enforced"));
}

#[test]
fn a_transient_variable_has_one_value_in_a_state() {
    const COST: &str = "R{\"cost\"}=? [F x>0]";
    let costs = |value: i64| json!([{"ref": "cost", "value": value}]);
    let mut network = model(&[coin(), hop("other", json!("go"), &[(json!(1), json!([]))])]);
    network["system"]["syncs"] = json!([{"synchronise": ["go", "go"]}]);
    network["automata"][0]["locations"][0]["transient-values"] = costs(10);

    // The two automata move together, so these locations are never current at once.
    network["automata"][1]["locations"][1]["transient-values"] = costs(20);
    assert_eq!(exact(&network.to_string(), COST, "p=1/3"), "12");

    let mut both = network.clone();
    both["automata"][1]["locations"][0]["transient-values"] = costs(20);
    assert_refused(&both.to_string(), COST, "second value");

    let values = &mut network["automata"][0]["locations"][0]["transient-values"];
    push(values, json!({"ref": "cost", "value": 11}));
    assert_refused(&network.to_string(), COST, "second value");
}

#[test]
fn a_transient_variable_stays_within_its_type() {
    const COST: &str = "R{\"cost\"}=? [F x>0]";
    let with = |high: i64, initial: i64, in_location: Value| {
        let mut network = model(&[coin()]);
        network["variables"][2]["type"] = bounded(high);
        network["variables"][2]["initial-value"] = json!(initial);
        network["automata"][0]["locations"][0]["transient-values"] =
            json!([{"ref": "cost", "value": in_location}]);
        network.to_string()
    };
    assert_eq!(exact(&with(6, 0, op("x", "+", 6)), COST, "p=1/3"), "8");
    assert_refused(&with(6, 0, op("x", "+", 7)), COST, "outside its type");
    assert_refused(&with(6, 7, json!(0)), COST, "gets the value 7");
    assert_refused(&with(5, 0, json!(0)), COST, "gets the value 6");
}
