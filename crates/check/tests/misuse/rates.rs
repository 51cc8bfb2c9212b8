use super::*;

/// The goal is reached with the probability `p·q / ((p+q)²)`, which rises with `p` just where `p < q`.
const RACES: &str = "[] s=2 -> p:(s'=3) + q:(s'=0); [] s=3 -> q:(s'=1) + p:(s'=0);";
/// State 3 has the share `p/(p+q)` of the time.
const CYCLE: &str = "[] s=2 -> p:(s'=3); [] s=3 -> q:(s'=2);";

fn by_rates(direction: &str, cover: Value) -> [Value; 1] {
    [json!({"rates": {"parameter": 0, "direction": direction, "cover": cover}})]
}

fn whole(direction: &str) -> [Value; 1] {
    by_rates(direction, json!([{"proof": 0}]))
}

#[test]
fn bounds_on_rates_must_show_the_direction_on_every_leaf() {
    let case = |region| Case::new("ctmc", RACES, "", "P=? [F s=1]").on(region);
    case("1<=p<=2,8<=q<=9").accepts(&whole("increasing"));
    case("1<=p<=2,8<=q<=9").rejects(&whole("decreasing"), "node 0");
    case("1<=p<=8.01,8<=q<=9").rejects(&whole("increasing"), "node 0");

    let split = json!({"split": [0, "2"]});
    let across = case("1<=p<=9,8<=q<=9");
    across.rejects(
        &by_rates("increasing", json!([split, {"proof": 0}, {"proof": 0}])),
        "node 2",
    );
    across.rejects(
        &by_rates("increasing", json!([split, {"proof": 0}])),
        "leaves a part",
    );
}

#[test]
fn a_negated_path_turns_the_direction_of_rates() {
    let case = Case::new("ctmc", RACES, "", "P=? [G s!=1]").on("1<=p<=2,8<=q<=9");
    case.accepts(&whole("decreasing"));
    case.rejects(&whole("increasing"), "node 0");
}

#[test]
fn one_cycle_tells_the_long_run_only_of_a_single_component() {
    let case = Case::new("ctmc", CYCLE, "", "S=? [s=3]");
    case.accepts(&whole("increasing"));
    case.rejects(&whole("decreasing"), "node 0");

    let forked = "[] s=2 -> p:(s'=0) + 1:(s'=3); [] s=3 -> p:(s'=4); [] s=4 -> q:(s'=3);";
    Case::new("ctmc", forked, "", "S=? [s=4]").rejects(&whole("increasing"), "several components");
}

#[test]
fn bounds_on_rates_say_nothing_under_a_deadline() {
    let case = Case::new("ctmc", RACES, "", "P=? [F<=1 s=1]").on("8<=p<=9,1<=q<=2");
    case.rejects(&whole("decreasing"), "no deadline");
}
