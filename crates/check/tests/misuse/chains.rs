//! Series and gaps by event, on a system, under a deadline and in the long run.

use super::*;

/// The value is `p·(1−p)`, which rises up to 1/2.
const HUMP: &str = "[] s=2 -> p:(s'=3) + 1-p:(s'=0); [] s=3 -> 1-p:(s'=1) + p:(s'=0);";
/// At the time 4, the chain is in `s=3` with the probability `4p·e^(−4p)`, which rises up to 1/4.
const STAGES: &str = "[] s=2 -> p:(s'=3); [] s=3 -> p:(s'=1);";
/// The share of `s=3` is `1/(4p + 1 + 1/(4p))`, which rises up to 1/4.
const RING: &str = "[] s=2 -> 4*p:(s'=3); [] s=3 -> 1:(s'=2) + 4*p:(s'=4); [] s=4 -> 1:(s'=3);";

const NO_SIGN: &str = "show the sign of parameter 0";

fn arguments() -> [Value; 2] {
    [json!({"series": 24}), json!({"event-gaps": 100})]
}

fn chain_claim(direction: &str, argument: &Value) -> Value {
    json!([{"parameter": 0, "direction": direction, "argument": argument}])
}

fn of_system(direction: &str, argument: &Value) -> [Value; 1] {
    [proof(
        json!([]),
        claim(0, direction, json!({"chain": argument})),
    )]
}

#[test]
fn a_system_has_the_direction_only_before_its_peak() {
    for argument in &arguments() {
        let rising = Case::chain(HUMP).on("0.1<=p<=0.3");
        rising.accepts(&of_system("increasing", argument));
        rising.rejects(&of_system("decreasing", argument), NO_SIGN);
        let past_the_peak = Case::chain(HUMP).on("0.1<=p<=0.501");
        past_the_peak.rejects(&of_system("increasing", argument), NO_SIGN);
    }
}

/// Its terms alone would show the sign, as they lack the square.
#[test]
fn a_short_series_pays_for_the_terms_that_it_lacks() {
    let case = Case::chain(HUMP).on("0.01<=p<=0.6");
    case.rejects(&of_system("increasing", &json!({"series": -1})), NO_SIGN);
}

#[test]
fn choices_have_neither_series_nor_gaps() {
    let choices = format!("{HUMP} [] s=2 -> 0.2:(s'=1) + 0.8:(s'=0);");
    let case = Case::new("mdp", &choices, "", "Pmax=? [F s=1]").on("0.1<=p<=0.3");
    for argument in &arguments() {
        case.rejects(&of_system("increasing", argument), "is for a chain");
    }
}

#[test]
fn a_deadline_has_the_direction_only_before_its_peak() {
    let on = |region| Case::new("ctmc", STAGES, "", "P=? [F[4,4] s=3]").on(region);
    for argument in &arguments() {
        let records = |direction| {
            [json!({"horizon": {"cuts": [], "chain_claims": chain_claim(direction, argument)}})]
        };
        on("0.03<=p<=0.05").accepts(&records("increasing"));
        on("0.03<=p<=0.05").rejects(&records("decreasing"), NO_SIGN);
        on("0.2<=p<=0.251").rejects(&records("increasing"), NO_SIGN);
    }
}

#[test]
fn an_average_has_the_direction_only_before_its_peak() {
    let check = |region, direction, argument: &Value| {
        let case = Case::new("ctmc", RING, "", "S=? [s=3]").on(region);
        let proof = json!({"arithmetic": {
            "form": 0, "cuts": [], "bounds": [], "premises": [],
            "chain_claims": [[0, chain_claim(direction, argument)]],
            "claims": [[0, direction, "averages"]],
        }});
        long_run::check(&case, json!([[0]]), &[proof])
    };
    for argument in &arguments() {
        assert_eq!(check("0.04<=p<=0.06", "increasing", argument), Ok(()));
        let wrong = [
            ("0.04<=p<=0.06", "decreasing"),
            ("0.2<=p<=0.251", "increasing"),
        ];
        for (region, direction) in wrong {
            let reason = check(region, direction, argument).unwrap_err();
            assert!(reason.contains(NO_SIGN), "{reason}");
        }
    }
}
