//! The smaller box that comes with an unknown verdict. Without `witness`, a value that turns stays unknown.

use monoprob::{Loader, Method, Monotonicity, Options, Query, Report, Verdict};

use crate::certified;

/// The value is `w·(1−w)·q`, which rises with `w` up to 1/2.
fn hump(constants: &str, w: &str) -> Query {
    let model = format!(
        "dtmc {constants} const double q; module m s : [0..4];
            [] s=0 -> {w} : (s'=1) + 1-{w} : (s'=4);
            [] s=1 -> 1-{w} : (s'=2) + {w} : (s'=4);
            [] s=2 -> q : (s'=3) + 1-q : (s'=4);
        endmodule"
    );
    let loader = Loader::text(&model).property("P=? [F s=3]");
    loader.load(&Options::default()).unwrap()
}

fn without_witnesses() -> Options {
    let mut options = Options::default();
    options.methods = vec![Method::Order, Method::Bounds];
    options
}

fn ask(query: &Query, region: &str) -> Report<Monotonicity> {
    query.monotonicity(region, &without_witnesses()).unwrap()
}

#[track_caller]
fn box_of(report: &Report<Monotonicity>) -> (Verdict, f64, &str) {
    assert_eq!(report.parameters["p"].verdict, Verdict::Unknown);
    let nearby = report.parameters["p"].nearby.as_ref().unwrap();
    (nearby.verdict, nearby.share, &nearby.region)
}

#[test]
fn the_box_is_the_largest_halving_about_the_centre_that_keeps_clear_of_the_turn() {
    let query = hump("const double p;", "p");
    let report = ask(&query, "0.1<=p<=0.7,0.1<=q<=0.9");
    let (verdict, share, region) = box_of(&report);
    assert_eq!((verdict, share), (Verdict::Increasing, 0.25));
    assert_eq!(region, "0.325<=p<=0.475,0.4<=q<=0.6");
    assert!(report.parameters["q"].nearby.is_none());

    let (again, _) = certified(&query, region, |options| {
        query.monotonicity(region, options)
    });
    assert_eq!(again.parameters["p"].verdict, Verdict::Increasing);
}

#[test]
fn the_box_lies_about_the_nominal_value_where_there_is_one() {
    // From 0.52, a 32nd of the way to 0.04 stays above 1/2, and a 16th does not.
    let report = ask(
        &hump("const double p = 0.52;", "p"),
        "0.04<=p<=0.84,0.18<=q<=0.82",
    );
    let region = "0.505<=p<=0.53,0.49<=q<=0.51";
    assert_eq!(box_of(&report), (Verdict::Decreasing, 1.0 / 32.0, region));
    let note = format!("On a box 1/32 as wide, p is decreasing: {region}");
    assert!(report.to_string().contains(&note), "{report}");
}

#[test]
fn an_unbounded_range_gets_a_box_with_two_ends() {
    // The turn is at 1, and the nominal value 3 lies 3/4 of the way to infinity.
    let report = ask(&hump("const double p = 3;", "(p/(1+p))"), "p>0,0.1<=q<=0.9");
    let region = "9/7<=p<=13/3,0.4<=q<=0.6";
    assert_eq!(box_of(&report), (Verdict::Decreasing, 0.25, region));
}

#[test]
fn a_box_may_lie_across_a_cut() {
    let query = hump("const double p = 0.3;", "max(p,0.29)");
    let report = ask(&query, "0.1<=p<=0.9,0.1<=q<=0.9");
    let region = "0.25<=p<=0.45,0.4<=q<=0.6";
    assert_eq!(box_of(&report), (Verdict::Increasing, 0.25, region));
}

#[test]
fn there_is_no_box_about_the_turn_itself_nor_if_none_is_wanted() {
    let query = hump("const double p;", "p");
    let report = ask(&query, "0.1<=p<=0.9,0.1<=q<=0.9");
    assert_eq!(report.parameters["p"].verdict, Verdict::Unknown);
    assert!(report.parameters["p"].nearby.is_none());

    let mut options = without_witnesses();
    options.nearby = false;
    let report = query.monotonicity("0.2<=p<=0.6", &options).unwrap();
    assert_eq!(report.parameters["p"].verdict, Verdict::Unknown);
    assert!(report.parameters["p"].nearby.is_none());
}
