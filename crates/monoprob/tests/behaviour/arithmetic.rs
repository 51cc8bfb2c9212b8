//! Properties that are arithmetic over operators, through every command and with their certificates.

use monoprob::{Decision, Direction, Loader, Options, Query, Verdict};

/// `A` is `p`, `B` is `p·q`, the steps `S` until the end are `1+p`, and those `I` until the goal are infinite.
const MODEL: &str = "dtmc const double p; const double q;
    module m s : [0..3];
        [] s=0 -> p : (s'=1) + 1-p : (s'=3);
        [] s=1 -> q : (s'=2) + 1-q : (s'=3);
        [] s>1 -> true;
    endmodule
    rewards true : 1; endrewards";
const BOX: &str = "0.1<=p<=0.9,0.1<=q<=0.9";

fn spelled_out(property: &str) -> String {
    property
        .replace('A', "P=? [F s=1]")
        .replace('B', "P=? [F s=2]")
        .replace('S', "R=? [F s>1]")
        .replace('I', "R=? [F s=2]")
}

fn query(property: &str) -> Query {
    let loader = Loader::text(MODEL).property(spelled_out(property));
    loader.load(&Options::default()).unwrap()
}

/// Asks with a certificate, which must be accepted.
#[track_caller]
fn certified<T>(
    property: &str,
    region: &str,
    ask: impl FnOnce(&Query, &Options) -> monoprob::Result<T>,
) -> T {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("proof.jsonl");
    let mut options = Options::default();
    options.certificate = Some(path.clone());
    options.nearby = false;
    let query = query(property);
    let answer = ask(&query, &options).unwrap();
    let check = query.check(region, path, &Options::default()).unwrap();
    assert_eq!(check.verdict, Decision::Accepted, "{:?}", check.reason);
    answer
}

#[track_caller]
fn verdicts(property: &str, region: &str) -> [Verdict; 2] {
    let report = certified(property, region, |query, options| {
        query.monotonicity(region, options)
    });
    ["p", "q"].map(|name| report.parameters[name].verdict)
}

#[track_caller]
fn verify(property: &str, region: &str) -> Decision {
    certified(property, region, |query, options| {
        query.verify(region, options)
    })
    .verdict
}

#[test]
fn directions_pass_through_arithmetic() {
    use Verdict::{Constant, Decreasing, Increasing, NotMonotone};
    assert_eq!(verdicts("1-B", BOX), [Decreasing, Decreasing]);
    assert_eq!(verdicts("A-B", BOX), [Increasing, Decreasing]);
    assert_eq!(verdicts("A-2*B", BOX), [NotMonotone, Decreasing]);
    assert_eq!(verdicts("B/A", ""), [Constant, Increasing]);
    assert_eq!(verdicts("A/S", ""), [Increasing, Constant]);
    assert_eq!(verdicts("S/q", ""), [Increasing, Decreasing]);
    assert_eq!(verdicts("min(A, 1-A)", BOX), [NotMonotone, Constant]);
    assert_eq!(verdicts("max(A, B)", BOX)[0], Increasing);
}

#[test]
fn a_pole_inside_the_region_leaves_no_direction_and_no_bound() {
    assert_eq!(verdicts("1/(A-0.5)", "0.6<=p<=0.9")[0], Verdict::Decreasing);
    assert_eq!(verdicts("1/(A-0.5)", BOX)[0], Verdict::Unknown);
    assert_eq!(verify("1/(A-0.5) <= 1000", BOX), Decision::Violated);

    let error = query("1/(A-0.5)")
        .sample(&["p=0.5"], &Options::default())
        .unwrap_err();
    assert!(error.message().contains("divides by zero"), "{error}");
}

#[test]
fn a_bound_that_is_just_attained_is_told_from_one_that_is_passed() {
    // The difference is p(1-q), whose maximum is 0.81.
    assert_eq!(verify("A-B <= 0.81", BOX), Decision::Holds);
    assert_eq!(verify("A-B < 0.81", BOX), Decision::Violated);
    assert_eq!(verify("A > B", ""), Decision::Holds);
    assert_eq!(verify("A*(1-A) <= 0.25", ""), Decision::Holds);
    assert_eq!(verify("A*(1-A) < 0.25", ""), Decision::Violated);
    assert_eq!(verify("B >= q/2", "0.5<=p<=0.9"), Decision::Holds);
}

#[test]
fn optima_and_partitions_are_proven() {
    // p(1-p)q is greatest at p = 1/2.
    let best = certified("B*(1-A)", BOX, |query, options| {
        query.optimize(BOX, Direction::Max, options)
    });
    assert!((0.225..0.2252).contains(&best.bound.to_f64()) && best.value.to_f64() > 0.2248);

    // p - 2pq is positive below q = 1/2.
    let boxes = certified("A > 2*B", BOX, |query, options| {
        query.partition(BOX, options)
    });
    assert!(
        (0.49..=0.5 + 1e-9).contains(&boxes.satisfied)
            && (0.49..=0.5 + 1e-9).contains(&boxes.violated)
    );
}

#[test]
fn values_gradients_and_closed_forms_follow_the_formula() {
    let mut options = Options::default();
    options.exact = true;
    options.gradient = true;
    let ratio = query("B/S");
    let sample = &ratio.sample(&["p=1/4,q=1/2"], &options).unwrap().samples[0];
    assert_eq!(sample.exact.clone().flatten().unwrap().to_string(), "1/10");
    // The derivatives of pq/(1+p) are q/(1+p)^2 and p/(1+p).
    let proven: Vec<_> = sample
        .gradient
        .as_ref()
        .unwrap()
        .values()
        .iter()
        .map(|slope| slope.to_f64())
        .collect();
    let estimated = ratio.evaluate(&[0.25, 0.5], &options).unwrap().gradients;
    for slopes in [proven, estimated] {
        assert!(
            (slopes[0] - 0.32).abs() < 1e-12 && (slopes[1] - 0.2).abs() < 1e-12,
            "{slopes:?}"
        );
    }
    assert_eq!(query("B/A").solution("", &options).unwrap().function, "q");
}

#[test]
fn an_infinite_operator_is_never_subtracted() {
    let value = |property: &str| {
        crate::try_exact(
            &Loader::text(MODEL).property(spelled_out(property)),
            "p=0.5,q=0.5",
        )
    };
    assert_eq!(value("2*I+A").unwrap(), "inf");
    assert_eq!(value("A/I").unwrap(), "0");
    assert_eq!(value("min(I, S)").unwrap(), "3/2");
    for property in ["A-I", "I/I", "I*(A-0.5)"] {
        assert!(
            value(property).unwrap_err().message().contains("infinite"),
            "{property}"
        );
    }
    assert_eq!(verify("I+A >= 1000", BOX), Decision::Holds);
}
