//! For each rule, a certificate that uses it well and one that misuses it.

mod arithmetic;
mod chains;
mod choices;
mod file;
mod horizon;
mod long_run;
mod numeric;
mod order;
mod pairs;
mod parts;
mod piecewise;
mod rates;
mod reductions;
mod shifts;
mod synthesis;
mod verdicts;

use monoprob_algebra::{Function, ParameterId, Region, ratio};
use monoprob_check::{Accepted, CheckError};
use monoprob_model::{Chart, Control, Question, Usage};
use serde_json::{Value, json};

/// A model whose variable `s` is the number that the state gets in the system: 0 fails, 1 is the goal, and the others
/// are written breadth first from 2.
struct Case {
    question: Question,
    chart: Chart,
}

impl Case {
    fn new(kind: &str, commands: &str, rewards: &str, property: &str) -> Case {
        let text = format!(
            "{kind} const double p; const double q; module m s : [0..9] init 2; {commands} [] s<2 -> true; endmodule \
             rewards s<0 : p+q; {rewards} endrewards"
        );
        let sources = monoprob_lang::Sources::new(
            (String::new(), text),
            None,
            Some((String::new(), property.to_owned())),
        );
        let mut built = monoprob_lang::build(&sources, None, &Control::default()).unwrap();
        let question = built.properties.remove(0).question.unwrap();
        let chart = Region::default().into();
        Case { question, chart }.on("0.1<=p<=0.9,0.1<=q<=0.9")
    }

    fn chain(commands: &str) -> Case {
        Case::new("dtmc", commands, "", "P=? [F s=1]")
    }

    fn on(self, region: &str) -> Case {
        let types = vec![Default::default(); self.question.parameters.len()];
        let domain =
            monoprob_lang::region::parse(region, &self.question.parameters, &types).unwrap();
        let chart = Chart::new(
            &domain,
            &Usage::in_question(&self.question),
            &Control::default(),
        )
        .unwrap();
        Case { chart, ..self }
    }

    fn read(&self, text: &str) -> Result<Accepted, CheckError> {
        monoprob_check::check(
            &self.question,
            &self.chart,
            text.as_bytes(),
            &Control::default(),
        )
    }

    fn check(&self, records: &[Value]) -> Result<Accepted, CheckError> {
        self.read(&certificate(records))
    }

    #[track_caller]
    fn accepts(&self, records: &[Value]) -> Accepted {
        self.check(records).unwrap()
    }

    #[track_caller]
    fn rejects(&self, records: &[Value], words: &str) {
        match self.check(records) {
            Err(CheckError::Rejected { reason, .. }) => assert!(reason.contains(words), "{reason}"),
            other => panic!("{other:?}"),
        }
    }
}

fn certificate(records: &[Value]) -> String {
    let header = json!({"format": "monoprob-certificate", "version": 1, "parameters": ["p", "q"], "states": 0, "signs": []});
    [header]
        .iter()
        .chain(records)
        .chain([&json!("end")])
        .map(|line| format!("{line}\n"))
        .collect()
}

/// A proof on the original form. Its functions are 1, `p`, `1−p`, `q`, `1−q` and `1/2`, labelled from 0.
fn proof(steps: Value, claims: Value) -> Value {
    let [p, q] = [0, 1].map(|index| Function::parameter(ParameterId(index)));
    let one = Function::one();
    let functions = [
        one.clone(),
        p.clone(),
        &one - &p,
        q.clone(),
        &one - &q,
        Function::constant(ratio(1, 2)),
    ];
    let functions: Vec<_> = functions.iter().enumerate().collect();
    json!({"proof": {"form": 0, "cuts": [], "functions": functions, "steps": steps, "claims": claims}})
}

fn steps(steps: Value) -> [Value; 1] {
    [proof(steps, json!([]))]
}

fn claim(parameter: u32, direction: &str, argument: Value) -> Value {
    json!([{"parameter": parameter, "direction": direction, "argument": argument}])
}

/// The value is `p + p² − p³`, and state 3 is above state 4.
const LADDER: &str = "[] s=2 -> p:(s'=3) + 1-p:(s'=4); [] s=3 -> p:(s'=1) + 1-p:(s'=4); [] s=4 -> p:(s'=1) + 1-p:(s'=0);";
/// The value is `p² + (1−p)²`, and states 3 and 4 swap places at `p = 1/2`.
const CROSSING: &str = "[] s=2 -> p:(s'=3) + 1-p:(s'=4); [] s=3 -> p:(s'=1) + 1-p:(s'=0); [] s=4 -> 1-p:(s'=1) + p:(s'=0);";
