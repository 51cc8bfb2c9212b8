//! Which numbers matter, and how wrong they may be.

use monoprob::{Loader, Options, Query, Real, Report, Sensitivity, Verdict};

use crate::certified;

/// The value is `p·q`.
const SERIES: &str = "dtmc const double p = 0.8; const double q = 0.5; const double idle = 2;
    module m s : [0..3];
        [] s=0 -> p : (s'=1) + 1-p : (s'=3);
        [] s=1 -> q : (s'=2) + 1-q : (s'=3);
        [] s>1 -> true;
    endmodule
    rewards true : idle; endrewards";

/// It is down for `λ/(λ+μ)` of the time.
const UNIT: &str = "ctmc const double lambda = 0.002; const double mu = 0.5;
    module m up : bool init true; [] up -> lambda : (up'=false); [] !up -> mu : (up'=true); endmodule";

/// The value is `p(1−p)`.
const HUMP: &str = "dtmc const double p = 0.48;
    module m s : [0..3];
        [] s=0 -> p : (s'=1) + 1-p : (s'=3);
        [] s=1 -> 1-p : (s'=2) + p : (s'=3);
        [] s>1 -> true;
    endmodule";

fn load(model: &str, property: &str) -> Query {
    let loader = Loader::text(model).property(property);
    loader.load(&Options::default()).unwrap()
}

fn study(model: &str, property: &str) -> Report<Sensitivity> {
    load(model, property)
        .sensitivity("", &Options::default())
        .unwrap()
}

#[track_caller]
fn assert_close<'a>(found: impl Into<Option<&'a Real>>, expected: f64, share: f64) {
    let found = found.into().expect("there is a number").to_f64();
    assert!(
        (found - expected).abs() <= share * expected.abs(),
        "{found} is not {expected}"
    );
}

#[test]
fn a_product_has_unit_elasticities_and_its_extremes_at_the_corners() {
    let report = study(SERIES, "P=? [F s=2]");
    assert_close(&report.value, 0.4, 1e-12);
    assert_close(&report.range[0], 0.78 * 0.45, 1e-12);
    assert_close(&report.range[1], 0.82 * 0.55, 1e-12);
    assert!(report.complete && report.requirement.is_none() && report.warnings.is_empty());

    let p = &report.parameters["p"];
    assert_close(&p.derivative, 0.5, 1e-12);
    assert_close(&p.elasticity, 1.0, 1e-12);
    assert_close(&p.at_low, 0.78 * 0.5, 1e-12);
    assert_close(&p.at_high, 0.82 * 0.5, 1e-12);
    assert_eq!((p.verdict, p.within), (Verdict::Increasing, Some(0.1)));
    assert_eq!(report.parameters["idle"].verdict, Verdict::Constant);
}

#[test]
fn the_table_and_the_chart_begin_with_the_greatest_effect() {
    let report = study(SERIES, "P>=0.35 [F s=2]");
    let csv = report.to_csv();
    let names = csv.lines().map(|line| line.split(',').nth(4).unwrap());
    assert!(names.eq(["parameter", "q", "p", "idle"]), "{csv}");

    let svg = report.to_svg().unwrap();
    assert!(svg.find("q = 0.45 gives 0.36").unwrap() < svg.find("p = 0.82 gives 0.41").unwrap());
    assert!(svg.contains(r#"class="threshold""#) && !svg.contains("idle"));
}

#[test]
fn the_margin_and_the_break_even_values_lie_beyond_the_region() {
    let query = load(UNIT, "S<=0.005 [!up]");
    let (report, check) = certified(&query, "", |options| query.sensitivity("", options));
    // The bound is 199·λ <= μ, so 0.398·(1+s) <= 0.5·(1−s).
    let most = 0.102 / 0.898;
    let requirement = report.requirement.as_ref().unwrap();
    assert!((most - 0.001..=most).contains(&requirement.margin));
    assert!((most..most + 0.001).contains(&requirement.margin_limit));
    assert_close(&report.parameters["lambda"].break_even, 0.5 / 199.0, 1e-4);
    assert_close(&report.parameters["mu"].break_even, 0.398, 1e-4);

    assert_eq!(check.parameters["mu"].verdict, Verdict::Decreasing);
    let claims = check.claims.join("\n");
    // These are 0.0018/0.5518 and 0.0022/0.4522.
    for words in [
        "at least 0.0032620",
        "at most 0.0048651",
        "the bound holds on 0.00177",
    ] {
        assert!(claims.contains(words), "{claims}");
    }
}

#[test]
fn a_bound_that_fails_has_no_margin_and_breaks_even_far_away() {
    let report = study(UNIT, "S<=0.0001 [!up]");
    let requirement = report.requirement.as_ref().unwrap();
    assert_eq!((requirement.holds, requirement.margin), (Some(false), 0.0));
    assert_close(&report.parameters["mu"].break_even, 0.002 * 9999.0, 1e-4);
    assert_close(&report.parameters["lambda"].break_even, 0.5 / 9999.0, 1e-4);
}

#[test]
fn a_bound_that_always_holds_has_all_the_room_and_never_breaks_even() {
    let report = study(HUMP, "P<=0.3 [F s=2]");
    assert!(report.requirement.as_ref().unwrap().margin >= 0.999);
    assert_eq!(report.parameters["p"].break_even, None);
}

#[test]
fn next_to_a_peak_the_direction_is_proven_up_to_it() {
    let query = load(HUMP, "P=? [F s=2]");
    let (report, check) = certified(&query, "", |options| query.sensitivity("", options));
    // The peak is 0.02/0.48 of the room away, which is between a quarter and a half of 10%.
    let p = &report.parameters["p"];
    assert_eq!(p.verdict, Verdict::NotMonotone);
    assert_eq!(
        (p.direction, p.within),
        (Some(Verdict::Increasing), Some(0.025))
    );
    assert!((0.25..=0.2501).contains(&report.range[1].to_f64()));
    assert!(
        check
            .claims
            .contains(&"the value is increasing in p on 0.468<=p<=0.492".to_owned())
    );
}

#[test]
fn a_narrow_breach_between_two_steps_is_the_nearest_one() {
    // The bound fails within 0.001 of the peak, and this one again from p=0.7.
    let report = study(HUMP, "max(P=? [F s=2], p-0.450001) <= 0.249999");
    assert_close(&report.parameters["p"].break_even, 0.499, 1e-4);
    let report = study(HUMP, "P<=0.249999 [F s=2]");
    assert_close(&report.parameters["p"].break_even, 0.499, 1e-4);
    let margin = report.requirement.as_ref().unwrap().margin;
    assert!(
        (0.019 / 0.48 - 0.001..=0.019 / 0.48).contains(&margin),
        "{margin}"
    );
}

#[test]
fn a_model_without_constants_varies_its_literals() {
    let model = "dtmc module m s : [0..2];\n[] s=0 -> 0.25 : (s'=1) + 0.75 : (s'=2); endmodule";
    let report = study(model, "P=? [F s=2]");
    assert_close(&report.parameters["line2_1"].derivative, -1.0, 1e-12);
    assert!(
        report
            .to_html("")
            .contains(r#"<tr id="line2" class="marked""#)
    );
}

#[test]
fn a_parameter_without_a_value_is_said_to_be_taken_at_its_middle() {
    let query = load(&SERIES.replace("p = 0.8", "p"), "P=? [F s=2]");
    let report = query
        .sensitivity("0.2<=p<=0.4", &Options::default())
        .unwrap();
    assert_close(&report.value, 0.15, 1e-12);
    assert_close(&report.range[1], 0.4 * 0.55, 1e-12);
    assert!(report.warnings.concat().contains("middle is taken: p=0.3"));
}

#[test]
fn a_condition_on_a_constant_is_followed_beyond_the_region() {
    // The value is min(p, 0.82)/2.
    let model = SERIES.replace("p : (s'=1) + 1-p", "min(p,0.82) : (s'=1) + 1-min(p,0.82)");
    let loader = Loader::text(&model).property("P>=0.3 [F s=2]").vary("p");
    let query = loader.load(&Options::default()).unwrap();
    let region = "0.7<=p<=0.9";
    let (report, _) = certified(&query, region, |options| query.sensitivity(region, options));
    assert_close(&report.range[1], 0.41, 1e-3);
    assert_close(&report.parameters["p"].break_even, 0.6, 1e-4);
}

#[test]
fn an_infinite_value_has_an_infinite_range_and_no_chart() {
    let report = study(SERIES, "R=? [F s=2]");
    assert!(report.range.iter().all(|end| end.to_f64() == f64::INFINITY));
    assert!(report.parameters["p"].derivative.is_none() && report.to_svg().is_err());
}

#[test]
fn a_run_that_is_cancelled_after_the_gradient_keeps_that() {
    let mut options = Options::default();
    let cancel = options.cancel.clone();
    options.progress = Some(std::sync::Arc::new(move |progress| {
        if let monoprob::Progress::Proving { .. } = progress {
            cancel.store(true, std::sync::atomic::Ordering::Relaxed);
        }
    }));
    let report = load(SERIES, "P=? [F s=2]")
        .sensitivity("", &options)
        .unwrap();
    assert_close(&report.parameters["q"].derivative, 0.8, 1e-12);
    assert_eq!(report.parameters["q"].verdict, Verdict::Unknown);
    assert!(!report.complete && report.to_string().contains("range     0 to 1,"));
}

/// Ten stages with their own rates, each of which may also be left for a trap at the rate 1.
fn stages() -> String {
    let constants = (0..10).map(|i| format!("const double k{i} = 2;"));
    let commands = (0..10).map(|i| format!("[] s={i} -> k{i} : (s'=s+1) + 1 : (s'=11);"));
    format!(
        "ctmc {} const double pay = 5; module m s : [0..11]; {} [] s>9 -> 1 : true; endmodule rewards s=0 : pay; endrewards",
        constants.collect::<String>(),
        commands.collect::<String>()
    )
}

#[test]
fn a_backward_pass_through_a_deadline_gives_each_derivative() {
    let gradient = |property: &str, varied: &str| {
        let loader = Loader::text(&stages()).property(property).vary(varied);
        let mut options = Options::default();
        options.gradient = true;
        let report = loader
            .load(&options)
            .unwrap()
            .sample(&[""], &options)
            .unwrap();
        assert!(report.warnings.is_empty(), "{:?}", report.warnings);
        report.samples[0].gradient.clone().unwrap()
    };

    // The value is 2^10·∫ t^9·e^(−3t)/9! dt up to 2, and raising all rates by ε multiplies the integrand by 1+ε·(5−t).
    let poisson = |n: u32| (1..=n).fold((-6.0f64).exp(), |term, k| term * 6.0 / f64::from(k));
    let erlang = |n: u32| (2.0f64 / 3.0).powi(10) * (n..80).map(poisson).sum::<f64>();
    let each = (5.0 * erlang(10) - 10.0 / 3.0 * erlang(11)) / 10.0;
    assert_close(&gradient("P=? [F<=2 s=10]", "all")["k3"], each, 1e-9);

    // One parameter alone goes forward, through several phases and with rewards too.
    for property in [
        "P=? [s<10 U[1,2] s=10]",
        "P=? [G<=2 s!=10]",
        "R=? [C<=2] + P=? [F[1,1] s=9]",
    ] {
        let all = gradient(property, "all");
        for name in ["k0", "k8", "pay"] {
            assert_close(&all[name], gradient(property, name)[name].to_f64(), 1e-9);
        }
    }
}

#[test]
fn a_notebook_gets_a_large_picture_under_a_megabyte() {
    let query = load(SERIES, "P=? [F s=2]");
    let report = query
        .grid("0.1<=p<=0.9,0.1<=q<=0.9", 150, &Options::default())
        .unwrap();
    let fragment = report.to_html_fragment();
    assert!(report.to_svg().unwrap().len() > 1_000_000);
    assert!(fragment.len() < 1_000_000 && fragment.contains("<svg"));
}

#[test]
fn a_derivative_that_cancels_in_doubles_keeps_its_digits() {
    // The time is 1e12 + p + 2·(1−p), so doubles have four digits of the difference between the two ways.
    let model = "ctmc const double p = 0.3; module m s : [0..4];
        [] s=0 -> p : (s'=1) + 1-p : (s'=2);
        [] s=1 -> 1 : (s'=3); [] s=2 -> 0.5 : (s'=3); [] s=3 -> 1e-12 : (s'=4); [] s=4 -> true; endmodule";
    let report = study(model, "T=? [F s=4]");
    assert_close(&report.parameters["p"].derivative, -1.0, 1e-9);
    assert!(report.warnings.is_empty(), "{:?}", report.warnings);
}
