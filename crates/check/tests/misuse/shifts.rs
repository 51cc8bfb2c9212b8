use super::*;

/// Arrivals at the rate `p` and services at the rate `q`, with `s−2` customers and room for two.
const QUEUE: &str = "[] s>1 & s<4 -> p:(s'=s+1); [serve] s>2 -> q:(s'=s-1);";
const P: u32 = 0;
const Q: u32 = 1;

fn by_shifts(shifts: Value, parameter: u32, direction: &str) -> [Value; 1] {
    [json!({"shifts": {"shifts": shifts, "claims": [[parameter, direction]]}})]
}

fn one_more(parameter: u32, direction: &str) -> [Value; 1] {
    by_shifts(json!([{"by": [1]}]), parameter, direction)
}

#[test]
fn a_shift_gives_each_rate_the_direction_of_its_moves() {
    for property in ["P=? [F<=2 s=4]", "R=? [C<=2]", "R=? [I=2]"] {
        let case = Case::new("ctmc", QUEUE, "true : s;", property);
        case.accepts(&one_more(P, "increasing"));
        case.accepts(&one_more(Q, "decreasing"));
        case.rejects(&one_more(Q, "increasing"), "direction of q");
        case.rejects(&by_shifts(json!([]), P, "increasing"), "direction of p");
        case.rejects(
            &by_shifts(json!([{"by": [-1]}]), P, "decreasing"),
            "shift 0 does not hold",
        );
    }
    let never = Case::new("ctmc", QUEUE, "", "P=? [G<=2 s<4]");
    never.accepts(&one_more(P, "decreasing"));
    never.rejects(&one_more(P, "increasing"), "direction of p");
}

#[test]
fn one_row_out_of_line_breaks_a_shift() {
    let commands = format!("{QUEUE} [] s=4 -> 9:(s'=2);");
    let case = Case::new("ctmc", &commands, "true : s;", "R=? [I=2]");
    case.rejects(&one_more(P, "increasing"), "below the state (s=4)");
}

#[test]
fn a_count_of_events_needs_an_offset_that_is_low_enough() {
    let case = Case::new("ctmc", QUEUE, "[serve] true : 1;", "R=? [C<=2]");
    let both = |offset| json!([{"by": [1]}, {"by": [-1], "offset": offset}]);
    case.accepts(&by_shifts(both("-1"), Q, "increasing"));
    case.rejects(
        &by_shifts(both("-1/2"), Q, "increasing"),
        "shift 1 does not hold",
    );
    case.rejects(&by_shifts(both("-2"), Q, "increasing"), "direction of q");
    case.rejects(&one_more(Q, "decreasing"), "direction of q");
}

#[test]
fn two_states_may_not_swap_places_in_one_counted_step() {
    let flips = "[] s=2 -> p:(s'=3) + 1-p:(s'=2); [] s=3 -> p:(s'=2) + 1-p:(s'=3);";
    let case = Case::new("dtmc", flips, "s=3 : 1;", "R=? [I=2]");
    let records = [json!({"shifts": {"shifts": [{"by": [1]}], "claims": []}})];
    case.rejects(&records, "shift 0 does not hold");
    case.on("0.1<=p<=0.5").accepts(&records);
}

#[test]
fn shifts_say_nothing_of_a_time_bound_choices_or_arithmetic() {
    let records = one_more(Q, "decreasing");
    let refuses = |kind, commands, property, words| {
        Case::new(kind, commands, "", property).rejects(&records, words)
    };
    refuses("ctmc", QUEUE, "P=? [F<=100*q*q s=4]", "direction of q");
    refuses("ctmc", QUEUE, "P=? [F[1,2] s=4]", "several phases");
    refuses("ctmc", QUEUE, "1 - 2*P=? [F<=2 s=4]", "has arithmetic");
    let choices = "[] s=2 -> p:(s'=1) + 1-p:(s'=0); [] s=2 -> q:(s'=1) + 1-q:(s'=0);";
    refuses("mdp", choices, "Pmax=? [F s=1]", "several choices");
}
