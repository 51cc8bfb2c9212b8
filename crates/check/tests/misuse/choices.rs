use super::*;

/// Each function is the probability of one choice of the initial state.
fn choices(property: &str, functions: &[&str]) -> Case {
    let command = |f: &&str| format!("[] s=2 -> {f}:(s'=1) + 1-({f}):(s'=0);");
    let commands: String = functions.iter().map(command).collect();
    Case::new("mdp", &commands, "", &format!("{property}=? [F s=1]"))
}

fn by_schedulers(direction: &str, entries: Value) -> [Value; 1] {
    [proof(
        json!([]),
        claim(0, direction, json!({"schedulers": entries})),
    )]
}

/// The first falls from 1/3 on, just where the second overtakes it.
const KINK: [&str; 2] = ["p*(2-3*p)", "p"];

#[test]
fn a_scheduler_may_go_against_a_claim_only_where_a_rival_is_better() {
    let with_rival = by_schedulers("increasing", json!([{"agrees": [1]}, {"agrees": []}]));
    let alone = by_schedulers("increasing", json!([{"agrees": []}, {"agrees": []}]));
    let region = "0.1<=p<=0.6";
    choices("Pmax", &KINK).on(region).accepts(&with_rival);
    choices("Pmax", &KINK)
        .on(region)
        .rejects(&alone, "scheduler 0 may be the best");
    choices("Pmin", &KINK)
        .on(region)
        .rejects(&with_rival, "scheduler 0 may be the best");
    let later = choices("Pmax", &[KINK[0], "0.999999*p"]).on(region);
    later.rejects(&with_rival, "scheduler 0 may be the best");
}

#[test]
fn every_scheduler_needs_an_entry_and_none_is_its_own_rival() {
    let case = choices("Pmax", &KINK).on("0.1<=p<=0.6");
    let rejects = |entries, words| case.rejects(&by_schedulers("decreasing", entries), words);
    rejects(json!([]), "2 distinct values, not 0");
    rejects(json!([{"beaten": [0]}, {"beaten": [1]}]), "no rival 0");
    rejects(json!([{"beaten": [2]}, {"beaten": [0]}]), "no rival 2");
    rejects(
        json!([{"beaten": [1]}, {"beaten": [0]}]),
        "scheduler 0 may be the best",
    );
}

#[test]
fn schedulers_are_not_compared_on_a_face_where_they_may_all_be_tied() {
    let case = choices("Pmax", &["p*q", "p/2"]);
    let mut records = by_schedulers("decreasing", json!([{"beaten": [1]}, {"beaten": [0]}]));
    records[0]["proof"]["cuts"] = json!([{"at-most": [1, "1/2"]}, {"at-least": [1, "1/2"]}]);
    case.rejects(&records, "a box with an inside");
}

#[test]
fn a_choice_gives_way_only_to_a_mixture_with_shares_between_0_and_1() {
    let gives_way = |rivals: [u32; 2], share: Function| {
        let entry = json!({"mixture": [rivals, 0, {"transfers": []}]});
        let mut record = proof(
            json!([]),
            claim(0, "increasing", json!({"local": [[4, entry]]})),
        );
        record["proof"]["functions"] = json!([[0, share]]);
        [record]
    };
    let p = Function::parameter(ParameterId(0));
    let between = choices("Pmax", &["p", "q", "p*p+(1-p)*q"]);
    between.accepts(&gives_way([2, 3], p.clone()));
    between.rejects(&gives_way([3, 2], p.clone()), "do not add up");
    between.rejects(&gives_way([4, 3], Function::one()), "not a kept choice");

    // Twice the first less the second is the third, which is the best where p is small.
    let beyond = choices("Pmax", &["1/2", "p", "1-p"]);
    let two = Function::constant(ratio(2, 1));
    beyond.rejects(&gives_way([2, 3], two), "may exceed 1");
}
