//! A bound on a face holds on its box only if the moves lead there.

use monoprob_check::{AcceptedPart, ParameterVerdict, PartClaim, check_parts};
use monoprob_model::Domain;
use monoprob_model::evidence::{Direction, Side};

use super::*;

/// Checks parts on a region. Each one's own certificate is a word that stands for what it proves.
fn check(region: &str, parts: &[(Value, &str)]) -> Result<Vec<AcceptedPart>, CheckError> {
    let case = Case::new("dtmc", LADDER, "", "P<=0.99 [F s=1]").on(region);
    let mut text = certificate(&[]).replace("\"end\"\n", "");
    for (part, word) in parts {
        text += &format!("{}\n{word}\n", json!({"part": part}));
    }
    text += "\"end\"\n";

    let check_one = |domain: &Domain, text: &[u8]| {
        let mut shown = AcceptedPart {
            domain: domain.clone(),
            parameters: vec![None; 2],
            values: Vec::new(),
        };
        let word = text.trim_ascii();
        if word.ends_with(b"inside") {
            shown.domain = domain.interior();
        }
        match word {
            b"rises" | b"rises inside" => {
                shown.parameters[0] = Some(ParameterVerdict::Monotone(Direction::Increasing))
            }
            b"turns" => shown.parameters[0] = Some(ParameterVerdict::NotMonotone),
            b"holds" | b"holds inside" => shown.values.push(PartClaim::Everywhere { holds: true }),
            b"infinite" => shown.values.push(PartClaim::Infinite),
            _ => shown.values.push(PartClaim::Bounded {
                side: Side::Lower,
                bound: ratio(1, 10),
            }),
        }
        Ok(shown)
    };
    check_parts(
        &case.question,
        &case.chart.domain(),
        text.as_bytes(),
        &Control::default(),
        check_one,
    )
}

const BOX: &str = "0.1<=p<=0.9,0.1<=q<=0.9";

fn whole() -> Value {
    json!({"ranges": [], "moves": [], "lines": 1})
}

fn moved(high: bool) -> Value {
    json!({"ranges": [], "moves": [{"parameter": 0, "high": high, "by": 0}], "lines": 1})
}

fn with_range(mut part: Value, parameter: u32, low: &str, high: &str) -> Value {
    part["ranges"] =
        json!([[parameter, {"low": low, "high": high, "low_open": false, "high_open": false}]]);
    part
}

#[track_caller]
fn assert_rejected(region: &str, parts: &[(Value, &str)], words: &str) {
    match check(region, parts) {
        Err(CheckError::Rejected { reason, .. }) => assert!(reason.contains(words), "{reason}"),
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_move_must_lead_towards_the_bound() {
    let accepted = check(
        BOX,
        &[
            (whole(), "rises"),
            (moved(true), "holds"),
            (moved(false), "at least"),
        ],
    )
    .unwrap();
    assert!(
        accepted
            .iter()
            .all(|part| part.domain == accepted[0].domain)
    );
    for (high, word) in [(false, "holds"), (true, "at least"), (true, "infinite")] {
        assert_rejected(
            BOX,
            &[(whole(), "rises"), (moved(high), word)],
            "leads away",
        );
    }
}

#[test]
fn a_direction_must_be_proven_earlier_on_all_of_the_box() {
    let words = "does not show the direction";
    assert_rejected(BOX, &[(moved(true), "holds")], words);
    for word in ["turns", "rises inside"] {
        assert_rejected(BOX, &[(whole(), word), (moved(true), "holds")], words);
    }
    let wider = with_range(moved(true), 1, "1/10", "19/20");
    assert_rejected(BOX, &[(whole(), "rises"), (wider, "holds")], words);
}

#[test]
fn a_direction_on_a_face_is_none_on_its_box() {
    let accepted = check(BOX, &[(whole(), "rises"), (moved(true), "rises")]).unwrap();
    assert_eq!(accepted[1].parameters, [None, None]);
}

#[test]
fn an_end_must_belong_to_the_box_and_be_within_reach() {
    for region in ["0.1<=p<0.9,0.1<=q<=0.9", "0.1<=p<=0.9,0.1<=q<=0.9,p+q<=1.5"] {
        assert_rejected(
            region,
            &[(whole(), "rises"), (moved(true), "holds")],
            "not free",
        );
    }
    assert_rejected(
        BOX,
        &[(whole(), "rises"), (moved(true), "holds inside")],
        "all of the face",
    );
}

#[test]
fn a_part_must_be_a_box_of_the_parameters() {
    assert_rejected(
        BOX,
        &[(with_range(whole(), 2, "0", "1"), "holds")],
        "no such parameter",
    );
    assert_rejected(
        BOX,
        &[(with_range(whole(), 0, "1/2", "1/3"), "holds")],
        "no point",
    );
}
