//! Queues and pools with too many states to list their pairs. One more customer, or one more failed unit, never helps.

use monoprob::{Loader, Method, Options, Verdict};

use crate::certified;
use Verdict::{Decreasing, Increasing};

const TANDEM: &str = "ctmc const int c = 60;
    const double arrive; const double pass; const double serve;
    module first  x : [0..c]; [] x<c -> arrive : (x'=x+1); [on] x>0 -> pass : (x'=x-1); endmodule
    module second y : [0..c]; [on] y<c -> (y'=y+1); [out] y>0 -> serve : (y'=y-1); endmodule
    rewards \"waiting\" true : x+y; endrewards
    rewards \"served\" [out] true : 1; endrewards
    rewards \"time\" true : 1; endrewards";

/// Asserts that shifts, and so no list of pairs, prove these verdicts in the order of the parameters.
#[track_caller]
fn assert_by_shifts(model: &str, property: &str, region: &str, expected: &[Verdict]) {
    let query = Loader::text(model)
        .property(property)
        .load(&Options::default())
        .unwrap();
    let (report, check) = certified(&query, region, |options| {
        let mut options = options.clone();
        options.methods = vec![Method::Pairs];
        options.influence = false;
        let report = query.monotonicity(region, &options);
        let certificate = std::fs::read_to_string(options.certificate.unwrap()).unwrap();
        assert!(
            certificate.contains("\"shifts\"") && certificate.len() < 4000,
            "{property}"
        );
        report
    });
    for ((name, finding), &verdict) in report.parameters.iter().zip(expected) {
        assert_eq!(finding.verdict, verdict, "{name} in {property}");
        assert_eq!(check.parameters[name].verdict, verdict);
    }
}

#[test]
fn a_tandem_queue_fills_with_arrivals_and_empties_with_service() {
    let model = TANDEM.replace("double pass;", "double pass = 2;");
    let region = "1<=arrive<=3,1<=serve<=3";
    for property in [
        "R{\"waiting\"}=? [S]",
        "R{\"waiting\"}=? [I=5]",
        "P=? [F<=500 x+y>100]",
    ] {
        assert_by_shifts(&model, property, region, &[Increasing, Decreasing]);
    }
    assert_by_shifts(
        &model,
        "R{\"time\"}=? [F x=c & y=c]",
        region,
        &[Decreasing, Increasing],
    );
}

#[test]
fn the_throughput_of_a_tandem_queue_rises_with_every_rate() {
    for property in ["R{\"served\"}=? [S]", "R{\"served\"}=? [C<=100]"] {
        assert_by_shifts(
            TANDEM,
            property,
            "arrive>0,pass>0,serve>0",
            &[Increasing; 3],
        );
    }
}

#[test]
fn a_pool_suffers_from_failures_and_gains_by_repairs_and_overhauls() {
    let model = "ctmc const double fail; const double repair; const double overhaul;
        module small x : [0..50];
            [] x<50 -> (50-x)*fail : (x'=x+1);
            [] x>0 -> min(x,3)*repair : (x'=x-1);
            [all] true -> overhaul : (x'=0);
        endmodule
        module large y : [0..50];
            [] y<50 -> (50-y)*(1+x)*fail : (y'=y+1);
            [] y>0 -> repair : (y'=y-1);
            [all] true -> true;
        endmodule";
    let region = "0.001<=fail<=1,1<=repair<=100,0.1<=overhaul<=1";
    assert_by_shifts(
        model,
        "S=? [x+y<20]",
        region,
        &[Decreasing, Increasing, Increasing],
    );
}
