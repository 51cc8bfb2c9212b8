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

#[test]
fn a_map_in_six_rates_finds_both_sides_of_the_turn() {
    let mut options = Options::default();
    options.map = true;
    options.coverage = 0.8;
    let query = Loader::text(RACES)
        .property("P=? [F s=4]")
        .load(&options)
        .unwrap();
    let region = ["p", "q", "r", "u", "v", "w"].map(|name| format!("0.1<={name}<=1"));
    let report = query.monotonicity(&region.join(","), &options).unwrap();
    assert!(report.complete);
    assert_eq!(report.parameters["p"].verdict, Verdict::NotMonotone);

    let map = report.parameters["p"].map.as_ref().unwrap();
    assert!((0.3..=0.5).contains(&map.increasing) && (0.3..=0.5).contains(&map.decreasing));
    for cell in &map.boxes {
        let [p, q] = ["p", "q"].map(|name| cell.bounds[name].each_ref().map(|end| end.to_f64()));
        match cell.verdict {
            Outcome::Increasing => assert!(p[1] <= q[0]),
            Outcome::Decreasing => assert!(p[0] >= q[1]),
            other => assert_eq!(other, Outcome::Unknown),
        }
    }
}
