//! A property comes out of a shared model as it does alone.

use monoprob_algebra::FunctionId;
use monoprob_model::{Move, Node, Operator, StateId};

use super::*;
use crate::explore::Demand;

/// Two commands share the weights `p, 1-p`, a row is rounded, and `x` runs on for ever unless a property stops it.
const MODEL: &str = "const double p; const double q; const int K;
    module a s : [0..4]; x : int;
      [go] s=0 -> 1-q : (s'=2) + q : (s'=1);
      [] s=0 -> (s'=3);
      [go] s=1 -> p : (s'=4) + 1-p : (s'=0);
      [go] s=2 -> p : (s'=0) + 1-p : (s'=3);
      [] s=3 & x<LIMIT -> 0.333333 : (x'=x+1) + 0.666666 : (s'=4);
    endmodule
    module b y : [0..1]; [go] true -> (y+1)/4 : (y'=1) + (3-y)/4 : (y'=0); endmodule
    rewards \"one\" [go] true : q; s=3 : 2; endrewards
    rewards \"two\" s<3 : y+1; [] true : 5; endrewards";

fn sources(model: &str, properties: &str) -> Sources {
    let named = |text: &str| (String::new(), text.to_owned());
    Sources::new(named(model), None, Some(named(properties)))
}

fn model(kind: &str, limit: &str) -> String {
    format!("{kind} {}", MODEL.replace("LIMIT", limit))
}

/// All of an operator that does not depend on how its functions are numbered.
fn contents(operator: &Operator) -> String {
    let function = |id: FunctionId| {
        operator.functions[id]
            .display(&operator.parameters)
            .to_string()
    };
    let mut text = format!("{:?} {:?}\n", operator.initial, operator.objective);
    for state in operator.graph.states() {
        for choice in operator.graph.choices(state) {
            let edges: Vec<_> = choice
                .edges
                .iter()
                .map(|edge| (edge.to, function(edge.weight)))
                .collect();
            text += &format!(
                "{} {} {edges:?}\n",
                operator.names.name(state),
                function(choice.reward)
            );
        }
    }
    for row in &operator.distributions {
        let weights: Vec<_> = row.weights.iter().copied().map(function).collect();
        text += &format!("{:?} {weights:?}\n", row.span);
    }
    text
}

fn summary(property: &Property) -> String {
    let question = property.question.as_ref().unwrap();
    let operators: Vec<_> = question
        .operators
        .iter()
        .map(|operator| contents(operator))
        .collect();
    let Property {
        text,
        outline,
        warnings,
        ..
    } = property;
    format!(
        "{text} {outline:?} {warnings:?} {:?} {:?}\n{}",
        question.expression,
        question.threshold,
        operators.join("\n")
    )
}

#[track_caller]
fn assert_as_alone(model: &str, properties: &[&str]) {
    let sources = Arc::new(sources(model, &properties.join("\n")));
    let control = &Control::default();
    let input = Input::read(&sources, None, Scope::default(), control).unwrap();
    let all: Vec<_> = (0..properties.len()).collect();
    let shared = Joint::new(input, &all)
        .build(&sources, control)
        .unwrap()
        .expect("one model serves all");

    for (position, property) in shared.properties.iter().enumerate() {
        let alone = build(&sources, Some(&(position + 1).to_string()), control).unwrap();
        assert_eq!(summary(property), summary(&alone.properties[0]));
    }
}

#[test]
fn an_operator_is_the_same_from_a_shared_model() {
    let everywhere = [
        "Pmax=? [s!=1 U s=3]",
        "Pmin=? [s!=2 U s=3]",
        "R{\"two\"}min=? [F s>=3]",
        "Pmin=? [X s=1]",
        "R{\"one\"}max=? [F s=4]",
        "Tmin=? [F s=4] / Tmax=? [F s>=3]",
        "Pmax=? [G s!=4]",
        "filter(avg, Pmax=? [F s=4], s=2|s=1)",
    ];
    let with_steps = [
        "Pmax=? [F<=2 s=4]",
        "R{\"one\"}max=? [C<=3]",
        "R{\"two\"}min=? [I=2]",
        "Pmax=? [F \"deadlock\"]",
    ];
    let on_chains = [
        "P=? [F s=1 || G s!=3]",
        "R{\"one\"}=? [F s=4] - R{\"two\"}=? [F s=4]",
    ];

    // Without the filter, no walk covers all states.
    for first in [&everywhere[..], &everywhere[..7]] {
        assert_as_alone(
            &model("dtmc", "3"),
            &[&with_steps, first, &on_chains, &["P=? [F<=3 s=4 || X s=2]"]].concat(),
        );
        assert_as_alone(&model("mdp", "3"), &[first, &with_steps].concat());
        assert_as_alone(&model("ctmc", "3"), &[&on_chains, first].concat());
    }
}

#[test]
fn states_that_no_property_needs_are_not_explored() {
    // The bounded property passes s=3, where the other ends. Beyond that, the other must not take over.
    let endless = model("dtmc", "2000000000");
    let properties = [
        "P=? [F<=4 false]",
        "P=? [s=0 | x>0 U s=4]",
        "P=? [F s>=3 & x=0]",
    ];
    assert_as_alone(&endless, &properties);
}

#[test]
fn a_failure_spares_the_other_properties() {
    let properties = "P=? [F \"typo\"]\nP=? [F s=K]\nP=? [F s=\n;P=? [F mod(1,x)=5]\nP=? [F s>=3]";
    let built = build(
        &sources(&model("dtmc", "3"), properties),
        None,
        &Control::default(),
    )
    .unwrap();
    let failures: Vec<_> = built
        .properties
        .iter()
        .map(|property| property.question.as_ref().err())
        .collect();
    for (failure, words) in failures.iter().zip(["typo", "`K`", "expected", "modulus"]) {
        assert!(failure.unwrap().message.contains(words), "{failure:?}");
    }
    assert!(failures[4].is_none());
}

fn question(property: &str) -> Question {
    let mut built = build(
        &sources(&model("dtmc", "3"), property),
        None,
        &Control::default(),
    )
    .unwrap();
    built.properties.remove(0).question.unwrap()
}

#[test]
fn equal_operators_and_sums_of_rewards_are_one_operator() {
    assert_eq!(
        question("P=? [F s=4] * (1 - P=? [true U s=4])")
            .operators
            .len(),
        1
    );
    assert_eq!(
        question("R{1}=? [F s=4] / 2 - 3 * T=? [F s=4]").expression,
        [Node::Operator(0)]
    );
    assert_eq!(question("R{1}=? [F s=4] + T=? [F s=3]").operators.len(), 2);
    assert_eq!(
        question("p * R{1}=? [F s=4] + T=? [F s=4]").operators.len(),
        2
    );
}

#[test]
fn each_edge_has_the_commands_and_branches_that_made_it() {
    let text =
        "dtmc module a x : [0..2]; [go] x=0 -> 0.5 : (x'=1) + x : true + 0.5 : (x'=2); endmodule
        module b y : [0..1]; [go] y=0 -> 0.25 : (y'=1) + 0.75 : true; endmodule";
    let sources = sources(text, "P=? [F false]");
    let control = &Control::default();
    let mut input = Input::read(&sources, None, Scope::default(), control).unwrap();
    let mut demand = Demand {
        is_shared: true,
        ..Demand::default()
    };
    input
        .plan(0)
        .unwrap()
        .demand(&mut demand, input.kind(), &input.scope.terms);
    let model = input
        .description
        .explore(&demand, &input.scope, control)
        .unwrap()
        .model;

    let events = model.events.as_ref().unwrap().of(StateId(0));
    let targets = model
        .graph
        .edges(StateId(0))
        .iter()
        .map(|edge| model.names.name(edge.to));
    let event = |a, b| {
        vec![
            Move {
                command: 0,
                branch: a,
            },
            Move {
                command: 1,
                branch: b,
            },
        ]
    };
    assert_eq!(events, [event(0, 0), event(0, 1), event(2, 0), event(2, 1)]);
    assert!(targets.eq(["x=1 & y=1", "x=1 & y=0", "x=2 & y=1", "x=2 & y=0"]));
}

#[test]
fn the_properties_of_a_jani_model_are_asked_only_on_request() {
    let text = r#"{"type": "dtmc", "system": {"elements": [{"automaton": "a"}]},
        "automata": [{"name": "a", "locations": [{"name": "l"}], "initial-locations": ["l"]}],
        "properties": [{"name": "one", "expression": 1}, {"name": "two", "expression": 2}]}"#;
    let sources = Sources::new((String::new(), text.to_owned()), None, None);
    let control = &Control::default();
    let none = build(&sources, None, control).unwrap();
    assert!(none.properties.is_empty() && none.own_properties == ["one", "two"]);

    let (_, all) = build_varying(&sources, &Variation::default(), None, true, control).unwrap();
    let all = all.properties;
    assert!(all.iter().map(|property| &property.text).eq(["one", "two"]));
}

#[test]
fn a_property_may_not_have_ever_so_many_operators() {
    let operators: Vec<_> = (0..=crate::limits::OPERATORS)
        .map(|x| format!("P=? [F x={x}]"))
        .collect();
    let sources = sources(&model("dtmc", "3"), &operators.join("+"));
    let error = build(&sources, None, &Control::default()).err().unwrap();
    assert!(error.message.contains("limit"), "{error}");
}
