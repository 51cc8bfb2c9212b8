//! Long-run averages.

use monoprob_algebra::{Function, ParameterId};
use monoprob_check::CheckError;
use serde_json::{Value, json};

use super::{Case, certificate};

/// `s=3` has the share `p/(p+q)` of the time. In the coupling, the two states have the numbers 2 and 3 too. The
/// operators 1 and 2 are the times in `s=3` and in `s=2` during a cycle.
fn case(property: &str) -> Case {
    Case::new(
        "ctmc",
        "[] s=2 -> p:(s'=3); [] s=3 -> q:(s'=2);",
        "",
        property,
    )
}

const SHARE: &str = "S=? [s=3]";
const NO_SIGN: &str = "not shown to have its sign";

/// Checks some records after those that make the first form.
pub(super) fn check(case: &Case, renewals: Value, records: &[Value]) -> Result<(), String> {
    let section = |operator| json!({"section": {"operator": operator, "records": []}});
    let mut all = vec![
        section(1),
        section(2),
        json!({"combine": [null, [0, 0], [1, 0]]}),
    ];
    all.extend_from_slice(records);
    let header = format!(r#""version":2,"renewals":{renewals}"#);
    match case.read(&certificate(&all).replace(r#""version":1"#, &header)) {
        Ok(_) => Ok(()),
        Err(CheckError::Rejected { reason, .. }) => Err(reason),
        Err(error) => panic!("{error}"),
    }
}

#[track_caller]
fn assert_rejected(case: &Case, records: &[Value], words: &str) {
    let reason = check(case, json!([[0]]), records).unwrap_err();
    assert!(reason.contains(words), "{reason}");
}

fn arithmetic(couplings: Value, claim: Value) -> [Value; 1] {
    [
        json!({"arithmetic": {"form": 0, "cuts": [], "bounds": [], "premises": [], "couplings": couplings, "claims": [claim]}}),
    ]
}

/// That an operator moves in a direction with `p`, because of one pair.
fn coupling(operator: usize, pair: [u32; 2], direction: &str) -> Value {
    let p = Function::parameter(ParameterId(0));
    json!([[operator, {
        "functions": [[0, Function::one()], [1, p]],
        "pairs": [{"phase": 0, "pair": pair, "moves": [{"choices": [0, 0], "transfers": []}]}],
        "claims": [{"parameter": 0, "direction": direction, "checks": [{"phase": 0, "choice": 2, "transfers": [[pair, 0]]}]}],
    }]])
}

#[test]
fn a_coupling_passes_through_the_formula_in_the_averages() {
    let rising = |direction| {
        arithmetic(
            coupling(0, [3, 2], "increasing"),
            json!([0, direction, "averages"]),
        )
    };
    assert_eq!(
        check(&case(SHARE), json!([[0]]), &rising("increasing")),
        Ok(())
    );
    assert_rejected(&case(SHARE), &rising("decreasing"), NO_SIGN);
    assert_eq!(
        check(&case("1/S=? [s=3]"), json!([[0]]), &rising("decreasing")),
        Ok(())
    );
    assert_rejected(
        &case("S=? [s=3] * (1 - S=? [s=3])"),
        &rising("increasing"),
        NO_SIGN,
    );
    assert_rejected(
        &case("-1/(S=? [s=3] - 0.5)"),
        &rising("increasing"),
        NO_SIGN,
    );

    // It says nothing about the other parameter, and without it nothing is known.
    let other = arithmetic(
        coupling(0, [3, 2], "increasing"),
        json!([1, "increasing", "averages"]),
    );
    assert_rejected(&case(SHARE), &other, NO_SIGN);
    assert_rejected(
        &case(SHARE),
        &arithmetic(json!([]), json!([0, "increasing", "averages"])),
        NO_SIGN,
    );
}

#[test]
fn a_coupling_must_hold_and_be_that_of_an_average() {
    let claim = json!([0, "decreasing", "averages"]);
    assert_rejected(
        &case(SHARE),
        &arithmetic(coupling(0, [2, 3], "decreasing"), claim.clone()),
        "do not keep the pair's offset",
    );
    assert_rejected(
        &case(SHARE),
        &arithmetic(coupling(1, [3, 2], "increasing"), claim),
        "no long-run average",
    );
}

/// An operator without a system would pass for one whose value is infinite, and so constant.
#[test]
fn an_average_has_no_section() {
    let verdict =
        json!({"verdict": {"monotone": {"parameter": 0, "direction": "decreasing", "cover": []}}});
    let section = json!({"section": {"operator": 0, "records": [verdict]}});
    assert_rejected(&case(SHARE), &[section], "has no section");
    assert_rejected(
        &case(SHARE),
        &[json!({"verdict": {"synthesis": "infinite"}})],
        "not infinite",
    );
}

#[test]
fn fitted_polynomials_must_have_the_sign_on_the_whole_box() {
    let fitted =
        |direction, degree| arithmetic(json!([]), json!([0, direction, {"fitted": degree}]));
    let narrow = |property| case(property).on("0.4<=p<=0.5,0.45<=q<=0.55");
    for renewal in [0, 1] {
        assert_eq!(
            check(&narrow(SHARE), json!([[renewal]]), &fitted("increasing", 3)),
            Ok(())
        );
    }
    assert_rejected(&narrow(SHARE), &fitted("decreasing", 3), NO_SIGN);
    assert_rejected(&narrow(SHARE), &fitted("increasing", 1000), NO_SIGN);
    // This rises at the centre, and falls where `p` is above `q`.
    for degree in 1..=6 {
        assert_rejected(
            &narrow("S=? [s=3] * (1 - S=? [s=3])"),
            &fitted("increasing", degree),
            NO_SIGN,
        );
    }
}

#[test]
fn a_renewal_state_must_lie_in_its_component() {
    // Without one, this small component gets its closed form, and the certificate's operators are not there.
    for renewals in [json!([[7]]), json!([[]]), json!([])] {
        assert!(
            check(&case(SHARE), renewals, &[])
                .unwrap_err()
                .contains("no operator 2")
        );
    }
}
