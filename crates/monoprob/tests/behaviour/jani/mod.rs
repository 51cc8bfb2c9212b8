//! JANI, and the small networks that its tests are made of.

mod declarations;
mod networks;
mod properties;

use serde_json::{Value, json};

fn eventually(goal: Value) -> Value {
    json!({"op": "Pmax", "exp": {"op": "F", "exp": goal}})
}

fn op(left: impl Into<Value>, operator: &str, right: impl Into<Value>) -> Value {
    json!({"op": operator, "left": left.into(), "right": right.into()})
}

fn bounded(high: i64) -> Value {
    json!({"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": high})
}

/// An automaton that goes from `a` to `b` once, with these destinations.
fn hop(name: &str, action: Value, destinations: &[(Value, Value)]) -> Value {
    let destinations = destinations
        .iter()
        .map(|(p, set)| json!({"location": "b", "probability": {"exp": p}, "assignments": set}));
    json!({
        "name": name,
        "locations": [{"name": "a"}, {"name": "b"}],
        "initial-locations": ["a"],
        "edges": [{"location": "a", "action": action, "destinations": destinations.collect::<Vec<_>>()}],
    })
}

fn model(automata: &[Value]) -> Value {
    json!({
        "jani-version": 1, "name": "test", "type": "dtmc",
        "constants": [{"name": "p", "type": "real"}],
        "variables": [
            {"name": "x", "type": bounded(9), "initial-value": 0},
            {"name": "y", "type": bounded(9), "initial-value": 0},
            {"name": "cost", "type": "real", "transient": true, "initial-value": 0},
        ],
        "automata": automata,
        "system": {"elements": automata.iter().map(|automaton| json!({"automaton": automaton["name"]})).collect::<Vec<_>>()},
    })
}

fn coin() -> Value {
    let heads = json!([{"ref": "x", "value": 1}, {"ref": "cost", "value": 6}]);
    hop(
        "coin",
        json!("go"),
        &[
            (json!("p"), heads),
            (op(1, "-", "p"), json!([{"ref": "x", "value": 2}])),
        ],
    )
}

fn with_property(mut model: Value, values: Value) -> String {
    model["properties"] = json!([{"name": "it", "expression": {"op": "filter", "fun": "values", "states": {"op": "initial"}, "values": values}}]);
    model.to_string()
}

fn push(list: &mut Value, entry: Value) {
    list.as_array_mut().unwrap().push(entry);
}
