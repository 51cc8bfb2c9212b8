//! Monotonicity and synthesis under bounds on time and on steps.

use monoprob::Verdict::{Constant, Decreasing, Increasing, NotMonotone, Unknown};
use monoprob::{Decision, Direction, ErrorKind, Finding, Loader, Method, Options, Query};

use crate::deadlines::{LATE_CHANCE, STAGES, TANGLE, UNIT};

const QUEUE: &str = r#"ctmc const double a; const double b;
    module m n : [0..30]; [] n<30 -> a : (n'=n+1); [done] n>0 -> b : (n'=n-1); endmodule
    rewards "length" true : n; endrewards rewards "served" [done] true : 1; endrewards"#;
/// With the probability `a` it takes a quick way that fails half of the time, and otherwise a slow and safe one.
const SHORTCUT: &str = "ctmc const double a;
    module m s : [0..4]; [] s=0 -> 9*a : (s'=1) + 9*(1-a) : (s'=2);
        [] s=1 -> 9 : (s'=3) + 9 : (s'=4); [] s=2 -> 1/8 : (s'=3); endmodule";

fn query(model: &str, property: &str) -> Query {
    Loader::text(model)
        .property(property)
        .load(&Options::default())
        .unwrap()
}

/// The findings, in the order of the parameters. The checker has accepted them.
fn findings(model: &str, property: &str, region: &str, methods: &[Method]) -> Vec<Finding> {
    let folder = tempfile::tempdir().unwrap();
    let mut options = Options::default();
    options.methods = methods.to_vec();
    options.nearby = false;
    options.certificate = Some(folder.path().join("proof"));
    let query = query(model, property);
    let report = query.monotonicity(region, &options).unwrap();
    let checked = query
        .check(region, folder.path().join("proof"), &Options::default())
        .unwrap();
    assert_eq!(checked.verdict, Decision::Accepted, "{:?}", checked.reason);
    report.parameters.values().to_vec()
}

#[test]
fn one_coupling_serves_every_deadline_and_all_rates() {
    for (model, property, region, verdicts) in [
        (
            QUEUE,
            "R{\"length\"}=? [I=5]",
            "a>0,b>0",
            [Increasing, Decreasing],
        ),
        (
            QUEUE,
            "R{\"length\"}=? [C<=5]",
            "a>0,b>0",
            [Increasing, Decreasing],
        ),
        (
            QUEUE,
            "P=? [G[2,5] n<30]",
            "a>0,b>0",
            [Decreasing, Increasing],
        ),
        (
            QUEUE,
            "1 - P=? [F<=1e40 n=30]",
            "a>0,b>0",
            [Decreasing, Increasing],
        ),
        (
            QUEUE,
            "filter(max, R{\"length\"}=? [I=5])",
            "a>0,b>0",
            [Increasing, Decreasing],
        ),
        // These need offsets.
        (
            QUEUE,
            "R{\"served\"}=? [C<=5]",
            "a>0,b>0",
            [Increasing, Increasing],
        ),
        (
            UNIT,
            "R{\"failures\"}=? [C<=5]",
            "f>0,r>0",
            [Increasing, Increasing],
        ),
    ] {
        for (finding, verdict) in findings(model, property, region, &[Method::Pairs])
            .iter()
            .zip(verdicts)
        {
            assert_eq!(
                (finding.verdict, finding.every_horizon),
                (verdict, true),
                "{property}"
            );
        }
    }
}

#[test]
fn a_deadline_can_reverse_a_direction_and_then_there_is_no_coupling() {
    for (property, verdict) in [
        ("P=? [F<=1 s=3]", Increasing),
        ("P=? [F<=50 s=3]", Decreasing),
    ] {
        let region = "0.1<=a<=0.9";
        assert_eq!(
            findings(SHORTCUT, property, region, &[Method::Pairs])[0].verdict,
            Unknown
        );
        let finding = &findings(SHORTCUT, property, region, &[])[0];
        assert_eq!((finding.verdict, finding.every_horizon), (verdict, false));
    }
}

#[test]
fn a_value_that_only_grows_rises_with_a_bound_that_is_a_parameter() {
    let model = QUEUE.replace("module m", "const double t; module m");
    let time = |property| findings(&model, property, "a=1,b=2,0<t<=9", &[]).remove(2);
    for property in ["P=? [F<=t n=9]", "R{\"served\"}=? [C<=t]"] {
        let finding = time(property);
        assert_eq!(
            (finding.verdict, finding.method, finding.every_horizon),
            (Increasing, Some(Method::Pairs), false)
        );
    }
    assert_eq!(time("P=? [G<=t n<9]").verdict, Decreasing);

    let model = STAGES.replace("module m", "const double t; module m");
    assert_eq!(
        findings(&model, "P=? [F=t s=1]", "a=1,b=1,0<t<=9", &[])[2].verdict,
        NotMonotone
    );
}

#[test]
fn a_large_step_bound_is_coupled_in_a_decision_process() {
    let model = "mdp const double p; const double q; module m n : [0..5];
        [] n<5 -> p : (n'=n+1) + 1-p : true; [] n<5 -> p/2 : (n'=n+1) + 1-p/2 : (n'=max(0,n-1)); endmodule";
    for (property, verdict) in [
        ("Pmax=? [F<=1000000 n=5]", Increasing),
        ("Pmax=? [G<=1000000 n<5]", Decreasing),
    ] {
        let found = findings(model, property, "", &[Method::Pairs]);
        assert_eq!(
            (found[0].verdict, found[0].every_horizon, found[1].verdict),
            (verdict, true, Constant)
        );
    }
}

#[test]
fn a_window_that_never_closes_is_decided_in_a_decision_process() {
    let region = "1e-6<=p<=1e-5,1/4<=q<=3/4";
    let found = findings(LATE_CHANCE, "Pmax=? [F>=300000 s=2]", region, &[]);
    assert_eq!(found[1].verdict, Increasing);
}

#[test]
fn an_iterated_chain_after_a_deadline_has_witnesses_and_bounds() {
    let verdict =
        |region, method| findings(TANGLE, "P=? [F>=1/4 s=N]", region, &[method])[0].verdict;
    assert_eq!(verdict("1/4<=a<=3/4", Method::Witness), NotMonotone);
    assert_eq!(verdict("0.1<=a<=0.101", Method::Bounds), Increasing);
    assert_eq!(verdict("0.9<=a<=0.901", Method::Bounds), Decreasing);
}

#[test]
fn an_unrolled_step_bound_is_coupled_too() {
    // `p` drives a walk upwards. At its top, a coin with the bias `q` must show both of its sides.
    let model = "dtmc const double p; const double q; module m n : [0..9];
        [] n<6 -> p : (n'=n+1) + 1-p : (n'=max(0,n-1));
        [] n=6 -> q : (n'=7) + 1-q : (n'=9); [] n=7 -> 1-q : (n'=8) + q : (n'=9); endmodule";
    let found = findings(model, "P=? [F<=300 n=8]", "0.1<=p<=0.9,0.1<=q<=0.9", &[]);
    assert_eq!(
        (found[0].verdict, found[0].every_horizon),
        (Increasing, true)
    );
    assert_eq!(found[1].verdict, NotMonotone);
}

#[test]
fn a_map_finds_where_passing_through_is_likeliest() {
    // With b = 1, the value a·(e^−1 − e^−a)/(a − 1) is greatest where e^(a−1) = a² − a + 1, at a = 2.7933.
    let mut options = Options::default();
    options.map = true;
    let report = query(STAGES, "P=? [F=1 s=1]")
        .monotonicity("0.5<=a<=8,b=1", &options)
        .unwrap();
    let finding = &report.parameters["a"];
    assert_eq!(finding.verdict, NotMonotone);
    let [low, high] = finding.map.as_ref().unwrap().turning_points[0]
        .clone()
        .map(|end| end.to_f64());
    assert!(
        low <= 2.7934 && 2.7932 <= high && high - low < 0.4,
        "{low} {high}"
    );
}

#[test]
fn the_four_synthesis_questions_have_certificates() {
    let folder = tempfile::tempdir().unwrap();
    let mut options = Options::default();
    options.certificate = Some(folder.path().join("proof"));
    let region = "0.5<=a<=8,1<=b<=2";
    let passing = |bound: &str| query(STAGES, &format!("P{bound} [F=1 s=1]"));

    // The greatest value is 0.47767, at a = 2.7933 and b = 1.
    assert_eq!(
        passing("<=0.4777")
            .verify(region, &options)
            .unwrap()
            .verdict,
        Decision::Holds
    );
    assert_eq!(
        passing("<=0.4776")
            .verify(region, &options)
            .unwrap()
            .verdict,
        Decision::Violated
    );
    assert_eq!(
        passing(">0.4777")
            .feasible(region, &options)
            .unwrap()
            .verdict,
        Decision::Infeasible
    );
    let best = passing("=?")
        .optimize(region, Direction::Max, &options)
        .unwrap();
    assert!((best.value.to_f64() - 0.47767).abs() < 2e-4);

    // It holds up to a = ln 2.
    let partition = query(STAGES, "P<=0.5 [F<=1 s=1]")
        .partition("0.5<=a<=1.5,b=1", &options)
        .unwrap();
    assert!((2f64.ln() - 0.55..=2f64.ln() - 0.5).contains(&partition.satisfied));
}

#[test]
fn a_threshold_is_told_from_a_value_to_twenty_digits() {
    // 1 − 1/e = 0.63212055882855767840447…
    let verdict = |bound: &str| {
        query(STAGES, &format!("P<={bound} [F<=1 s=1]"))
            .verify("0.5<=a<=1,b=1", &Options::default())
            .unwrap()
            .verdict
    };
    assert_eq!(verdict("0.6321205588285576784045"), Decision::Holds);
    assert_eq!(verdict("0.6321205588285576784044"), Decision::Violated);
}

#[test]
fn what_cannot_be_computed_is_refused_by_name() {
    let options = Options::default();
    let error = query(STAGES, "P=? [F<=1 s=2]")
        .solution("", &options)
        .unwrap_err();
    assert!(
        error.to_string().contains("no rational function"),
        "{error}"
    );

    let endless = query(QUEUE, "P<=0.5 [F=1e30 n=3]");
    let error = endless.verify("1<=a<=2,1<=b<=2", &options).unwrap_err();
    assert!(
        error.kind() == ErrorKind::Limit && error.to_string().contains("qt is"),
        "{error}"
    );
    let report = endless.monotonicity("1<=a<=2,1<=b<=2", &options).unwrap();
    assert!(
        report.parameters["a"]
            .reason
            .as_ref()
            .unwrap()
            .contains("qt is")
    );
}

#[test]
fn many_points_are_evaluated_in_floats() {
    let mut options = Options::default();
    options.gradient = true;
    let rates = [0.0, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0];
    let points: Vec<f64> = rates.iter().flat_map(|&a| [a, 1.0]).collect();
    let estimates = query(STAGES, "P=? [F<=2 s=1]")
        .evaluate(&points, &options)
        .unwrap();
    for (index, rate) in rates.into_iter().enumerate() {
        assert!((estimates.values[index] - (1.0 - (-2.0 * rate).exp())).abs() < 1e-12);
        assert!(
            (estimates.gradients[2 * index] - 2.0 * (-2.0 * rate).exp()).abs() < 1e-12,
            "{rate}"
        );
    }
}

/// A climb of three steps that slips back a thousand times as fast. Each rate moves it one way along a line.
#[test]
fn bounds_decide_a_stiff_cycle_in_five_rates() {
    let model =
        "ctmc const double a; const double b; const double c; const double d; const double e;
        module m s : [0..3]; [] s=0 -> a : (s'=1); [] s=1 -> b : (s'=0) + c : (s'=2);
            [] s=2 -> d : (s'=1) + e : (s'=3); [] s=3 -> 0.01 : (s'=2); endmodule
        rewards true : 1; endrewards";
    let region = "0.8<=a<=1.2,800<=b<=1200,8<=c<=12,80<=d<=120,0.8<=e<=1.2";
    let [up, down] = [Increasing, Decreasing];
    for (property, expected) in [
        ("P=? [F<=100 s=3]", [up, down, up, down, up]),
        ("S=? [s=3]", [up, down, up, down, up]),
        ("R=? [F s=3]", [down, up, down, up, down]),
    ] {
        let found = findings(model, property, region, &[Method::Bounds]);
        let verdicts: Vec<_> = found.iter().map(|finding| finding.verdict).collect();
        assert_eq!(verdicts, expected, "{property}");
    }
}
