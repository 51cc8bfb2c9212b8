//! Decision processes in which no single choice tells the direction.

use monoprob::{Loader, Method, Options, Query, Verdict};

use crate::certified;

fn load(commands: &str, rewards: &str, property: &str) -> Query {
    let model = format!(
        "mdp const double p; const double q; module m s : [0..999]; {commands} endmodule
         rewards s<0 : p+q; {rewards} endrewards"
    );
    let loader = Loader::text(&model).property(property);
    loader.load(&Options::default()).unwrap()
}

/// So many stages in a row, each passed with the greatest of these probabilities.
fn stages(count: u32, functions: &[&str]) -> Query {
    let command = |f: &&str| format!("[] s<{count} -> {f} : (s'=s+1) + 1-({f}) : (s'=999);");
    let commands: String = functions.iter().map(command).collect();
    load(&commands, "", &format!("Pmax=? [F s={count}]"))
}

/// That on `p`, by one technique and with a certificate.
#[track_caller]
fn verdict(query: &Query, region: &str, method: Method) -> Verdict {
    let (report, _) = certified(query, region, |options| {
        let mut options = options.clone();
        options.methods = vec![method];
        options.nearby = false;
        query.monotonicity(region, &options)
    });
    report.parameters["p"].verdict
}

#[test]
fn a_choice_between_two_others_does_not_count() {
    let mixed = stages(100, &["p", "q", "p*p+(1-p)*q"]);
    assert_eq!(verdict(&mixed, "", Method::Order), Verdict::Increasing);
    let beyond = stages(100, &["p", "1/2", "1-p"]);
    assert_eq!(verdict(&beyond, "", Method::Order), Verdict::Unknown);
}

#[test]
fn a_choice_may_turn_just_where_another_overtakes_it() {
    let region = "0.1<=p<=0.6";
    let in_time = stages(2, &["p*(2-3*p)", "p"]);
    assert_eq!(
        verdict(&in_time, region, Method::ClosedForm),
        Verdict::Increasing
    );
    let late = stages(2, &["p*(2-3*p)", "0.999999999*p"]);
    assert_eq!(
        verdict(&late, region, Method::ClosedForm),
        Verdict::NotMonotone
    );
}

#[test]
fn a_scheduler_that_never_arrives_is_not_the_cheapest() {
    // The least of 1/p and 1/(p·(2−3p)) is the reciprocal of the kink above.
    let commands = "[] s=0 -> p : (s'=9) + 1-p : (s'=0);
        [] s=0 -> p*(2-3*p) : (s'=9) + 1-p*(2-3*p) : (s'=0);
        [] s=0 -> (s'=1); [] s=1 -> (s'=0); [] s=1 -> p/2 : (s'=9) + 1-p/2 : (s'=1);";
    let query = load(commands, "s=0 : 1; s=1 : 1/(2+q);", "Rmin=? [F s=9]");
    assert_eq!(
        verdict(&query, "0<p<=0.6", Method::ClosedForm),
        Verdict::Decreasing
    );
}

#[test]
fn a_slope_below_the_noise_of_floats_is_a_witness() {
    let faint = stages(30, &["p", "0.5-1e-14*p"]);
    assert_eq!(verdict(&faint, "", Method::Witness), Verdict::NotMonotone);
    let flat = stages(30, &["p", "0.5"]);
    assert_eq!(verdict(&flat, "", Method::Witness), Verdict::Unknown);
}
