//! Maps of a CTMC in many rates, each of which spans a decade.

use monoprob::{Loader, Options, Outcome, Verdict};

/// The value is `p·q/(p+q)²` times a factor in the other rates, so it rises with `p` just where `p < q`.
const RACES: &str = "ctmc
    const double p; const double q; const double r; const double u; const double v; const double w;
    module m s : [0..5];
        [] s=0 -> p : (s'=1) + q : (s'=5);
        [] s=1 -> q : (s'=2) + p : (s'=5);
        [] s=2 -> r : (s'=3) + u : (s'=5);
        [] s=3 -> v : (s'=4) + w : (s'=2);
    endmodule";

fn decade() -> String {
    let ranges = ["p", "q", "r", "u", "v", "w"].map(|name| format!("0.1<={name}<=1"));
    ranges.join(",")
}

#[test]
fn a_map_in_six_rates_finds_both_sides_of_the_turn() {
    let mut options = Options::default();
    options.map = true;
    let query = Loader::text(RACES)
        .property("P=? [F s=4]")
        .load(&options)
        .unwrap();
    let report = query.monotonicity(&decade(), &options).unwrap();
    assert!(report.complete);
    assert_eq!(report.parameters["p"].verdict, Verdict::NotMonotone);

    let map = report.parameters["p"].map.as_ref().unwrap();
    assert!((0.49..=0.5).contains(&map.increasing) && (0.49..=0.5).contains(&map.decreasing));
    for cell in &map.boxes {
        let [p, q] = ["p", "q"].map(|name| cell.bounds[name].each_ref().map(|end| end.to_f64()));
        match cell.verdict {
            Outcome::Increasing => assert!(p[1] <= q[0]),
            Outcome::Decreasing => assert!(p[0] >= q[1]),
            other => assert_eq!(other, Outcome::Unknown),
        }
    }
}

/// Two kinds of units that fail, are repaired and replace each other. Its closed form has thousands of terms.
const SPARES: &str = "ctmc
    const double p; const double q; const double r; const double u; const double v; const double w;
    module m a : [0..3]; b : [0..3];
        [] a<3 -> (3-a)*p : (a'=a+1);
        [] b<3 -> (3-b)*q : (b'=b+1);
        [] a>0 -> r : (a'=a-1);
        [] b>0 & a=0 -> u : (b'=b-1);
        [] b>1 -> v : (b'=0) & (a'=min(3,a+1));
        [] a>0 & b<3 -> w : (a'=a-1) & (b'=b+1);
    endmodule
    rewards true : 1; endrewards";

#[test]
fn a_map_without_a_closed_form_agrees_with_the_gradient() {
    let mut options = Options::default();
    options.coverage = 0.9;
    options.gradient = true;
    let query = Loader::text(SPARES)
        .property("R=? [F a+b>=5 | a=3]")
        .load(&options)
        .unwrap();
    let report = query.map(&decade(), "r", &options).unwrap();
    assert!(report.complete);

    let map = report.parameters["r"].map.as_ref().unwrap();
    for cell in map
        .boxes
        .iter()
        .filter(|cell| cell.verdict != Outcome::Unknown)
    {
        let corner: Vec<_> = cell
            .bounds
            .iter()
            .map(|(name, [low, _])| format!("{name}={low}"))
            .collect();
        let samples = query.sample(&[corner.join(",")], &options).unwrap();
        let slope = samples.samples[0].gradient.as_ref().unwrap()["r"].to_f64();
        assert_eq!(slope > 0.0, cell.verdict == Outcome::Increasing);
    }
}
