//! Small networks of queues in two variables, on which orders of those variables have something to prove.

use monoprob_algebra::{ParameterId, Random, ratio};
use monoprob_engine::quantity;
use monoprob_model::evidence::{Direction, Record, Shift, ShiftProof};
use monoprob_model::{Control, PosedQuestion};

use crate::generate::{self, Dice};
use crate::specimen::{Action, Branch, Kind, Property, Specimen, Term};
use crate::tally::Tally;
use crate::trial::{admit, admit_witnesses, certify, load_input, offer};
use crate::truth::{Truth, require};
use crate::write::{Input, Presentation};

/// State `s` has `x = s / HEIGHT` and `y = s % HEIGHT`.
const HEIGHT: i64 = 3;
const FORGERIES: usize = 8;
/// Arrivals, a transfer, services, a batch and a reset.
const CHANGES: [[i64; 2]; 7] = [
    [1, 0],
    [0, 1],
    [-1, 1],
    [0, -1],
    [-1, 0],
    [2, 0],
    [-HEIGHT, 0],
];

struct Event {
    change: [i64; 2],
    rate: Term,
    /// Whether each customer of the first queue has the rate.
    is_per_customer: bool,
}

pub fn specimen(random: &mut Random) -> Specimen {
    let properties = [
        Property::Eventually,
        Property::Never,
        Property::RewardUntil,
        Property::Share(3),
        Property::Average,
        Property::Within(4),
        Property::Cumulative(5),
    ];
    let property = random.pick(&properties);
    let counts_steps = matches!(property, Property::Within(_) | Property::Cumulative(_));
    let kind = if counts_steps || random.one_in(2) {
        Kind::Dtmc
    } else {
        Kind::Ctmc
    };

    let mut changes = vec![CHANGES[0]];
    changes.extend((0..random.between(2, 3)).map(|_| random.pick(&CHANGES)));
    let event = |(position, change)| Event {
        change,
        rate: Term::Parameter(position % 3).with('*', Term::Fraction(1, 4)),
        is_per_customer: position > 0 && random.one_in(5),
    };
    let events: Vec<Event> = changes.into_iter().enumerate().map(event).collect();

    let width = random.between(2, 3);
    let overflows = !property.is_long_run() && !matches!(property, Property::Cumulative(_));
    let earner = random.below(events.len() + 2);
    let action = |state: i64| {
        let mut action = action(
            [state / HEIGHT, state % HEIGHT],
            &events,
            width,
            overflows,
            earner,
        );
        // A row that is out of line.
        if random.one_in(40) {
            action.branches[0].to = random.below((width * HEIGHT) as usize);
        }
        vec![action]
    };
    Specimen::new(kind, (0..width * HEIGHT).map(action).collect(), property)
}

/// The reward counts the event at the position `earner`, or else the customers or the steps.
fn action(
    [x, y]: [i64; 2],
    events: &[Event],
    width: i64,
    overflows: bool,
    earner: usize,
) -> Action {
    let mut branches = Vec::new();
    let mut rest = Term::ONE;
    let mut reward = match earner.checked_sub(events.len()) {
        Some(0) => Term::Fraction(x + y, 1),
        Some(_) => Term::ONE,
        None => Term::ZERO,
    };
    for (position, event) in events.iter().enumerate() {
        let [dx, dy] = event.change;
        let to = match [x + dx, y + dy] {
            _ if event.is_per_customer && x == 0 => continue,
            [x, _] if x >= width && overflows => width * HEIGHT,
            [_, y] if dx == -HEIGHT => y,
            [x, y] if (0..width).contains(&x) && (0..HEIGHT).contains(&y) => x * HEIGHT + y,
            _ => continue,
        };
        let weight = match event.is_per_customer {
            true => event.rate.clone().with('*', Term::Fraction(x, 2)),
            false => event.rate.clone(),
        };
        if position == earner {
            reward = weight.clone();
        }
        rest = rest.with('-', weight.clone());
        branches.push(Branch {
            weight,
            to: to as usize,
        });
    }
    branches.push(Branch {
        weight: rest,
        to: (x * HEIGHT + y) as usize,
    });
    Action { reward, branches }
}

/// The usual text, with `s` as a formula of the two variables.
fn input(specimen: &Specimen) -> Input {
    let mut input = Presentation::PLAIN.input(specimen, None);
    let last = specimen.trap() as i64;
    for state in 0..=last {
        let update = format!("(x'={})&(y'={})", state / HEIGHT, state % HEIGHT);
        input.model = input.model.replace(&format!("(s'={state})"), &update);
    }
    let variables = format!("x : [0..{}]; y : [0..{}];", last / HEIGHT, HEIGHT - 1);
    input.model = input
        .model
        .replace(&format!("s : [0..{last}];"), &variables);
    input.model += &format!("formula s = {HEIGHT}*x+y;\n");
    input
}

pub fn trial(specimen: &Specimen, random: &mut Random, tally: &mut Tally) -> Result<(), String> {
    let control = &Control::default();
    let (question, region) = load_input(input(specimen))?;
    let posed = PosedQuestion::new(&question, &region.clone().into(), control);
    let posed = posed.map_err(|error| error.to_string())?;
    let report = quantity::decide_by_shifts(&posed, control);
    let truth = Truth::new(specimen, random);
    let verdicts = admit_witnesses(specimen, &report)?;
    admit(&truth, &verdicts)?;

    let records = report.records();
    let (certificate, accepted) = certify(&question, &posed, &region, &records)?;
    require(accepted.parameters == verdicts, || {
        format!("the certificate does not prove {verdicts:?}")
    })?;
    for word in ["by", "offset"] {
        if certificate.contains(&format!("\"{word}\"")) {
            tally.count(format!("shifts with {word}"));
        }
    }

    let header = certificate.lines().next().unwrap_or_default();
    for _ in 0..FORGERIES {
        let record =
            serde_json::to_string(&forgery(&records, random)).map_err(|error| error.to_string())?;
        if let Some(accepted) = offer(
            &format!("{header}\n{record}\n\"end\"\n"),
            &question,
            &region,
            tally,
        ) {
            admit(&truth, &accepted.parameters)
                .map_err(|why| format!("{record} passes, but {why}"))?;
        }
    }

    let other = generate::neighbour(specimen, random);
    if !generate::is_sound(&other) {
        return Ok(());
    }
    let (question, region) = load_input(input(&other))?;
    match offer(&certificate, &question, &region, tally) {
        Some(accepted) => admit(&Truth::new(&other, random), &accepted.parameters)
            .map_err(|why| format!("the certificate passes for\n{}but {why}", input(&other))),
        None => Ok(()),
    }
}

/// A random claim, from the shifts that were found and some more.
fn forgery(records: &[Record], random: &mut Random) -> Record {
    let mut shifts = match records.last() {
        Some(Record::Shifts(proof)) => proof.shifts.clone(),
        _ => Vec::new(),
    };
    for _ in 0..random.below(4) {
        let sign = random.pick(&[1, -1]);
        shifts.push(Shift {
            by: random
                .pick(&CHANGES)
                .iter()
                .map(|step| step * sign)
                .collect(),
            offset: ratio(random.pick(&[0, 0, -1, 1]), 1),
        });
    }
    let claim = (
        ParameterId(random.below(3) as u32),
        random.pick(&Direction::BOTH),
    );
    Record::Shifts(ShiftProof {
        shifts,
        claims: vec![claim],
    })
}
