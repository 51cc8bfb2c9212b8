//! Seeded mutations of a valid certificate. The header is left alone, so no fingerprint gives them away.

use monoprob_algebra::Random;
use serde_json::Value;

use crate::generate::Dice;

/// Words with their opposites. Swapping one flips a sign, or misuses a rule.
const OPPOSITES: [(&str, &str); 10] = [
    ("beaten", "agrees"),
    ("increasing", "decreasing"),
    ("above", "below"),
    ("falls", "rises"),
    ("first", "second"),
    ("{\"holds\":{", "{\"fails\":{"),
    ("true", "false"),
    ("lower", "upper"),
    ("at-most", "at-least"),
    ("\"1\"", "\"-1\""),
];

/// States are renumbered below this, which small specimens stay close to.
const FEW_STATES: usize = 7;

pub fn mutate(certificate: &str, random: &mut Random) -> String {
    let (header, body) = certificate
        .split_once('\n')
        .expect("a certificate has a header");
    let body = swap_words(body.to_owned(), random);
    let parse = |line| serde_json::from_str(line).expect("a record is JSON");
    let mut records: Vec<Value> = body.lines().map(parse).collect();

    if random.one_in(3) {
        let [a, b] = std::array::from_fn(|_| random.below(FEW_STATES) as u64);
        for proof in records
            .iter_mut()
            .filter_map(|record| {
                record
                    .as_object_mut()?
                    .iter_mut()
                    .find(|(kind, _)| ["proof", "horizon"].contains(&kind.as_str()))
            })
            .map(|(_, proof)| proof)
        {
            swap_numbers(proof, a, b);
        }
    }
    for _ in 0..random.below(3) {
        let position = random.below(records.len());
        disturb(&mut records[position], random);
    }

    let mut forgery = format!("{header}\n");
    for record in records {
        forgery += &format!("{record}\n");
    }
    forgery
}

fn swap_words(mut text: String, random: &mut Random) -> String {
    for (word, opposite) in OPPOSITES {
        // A flipped verdict is only accepted if the rest goes wrong too, so it comes with many of the other changes.
        if random.one_in(if word == "increasing" { 2 } else { 5 }) {
            text = text
                .replace(word, "\0")
                .replace(opposite, word)
                .replace('\0', opposite);
        }
    }
    text
}

/// Swaps two states, wherever a list names them.
fn swap_numbers(value: &mut Value, a: u64, b: u64) {
    match value {
        Value::Array(items) => {
            for item in items {
                match item.as_u64() {
                    Some(number) if number == a || number == b => *item = (a + b - number).into(),
                    _ => swap_numbers(item, a, b),
                }
            }
        }
        Value::Object(fields) => {
            for (key, field) in fields {
                if key != "functions" {
                    swap_numbers(field, a, b);
                }
            }
        }
        _ => {}
    }
}

/// Changes one random place: drops or repeats a step, reverses a pair or the order of steps, or renumbers.
fn disturb(value: &mut Value, random: &mut Random) {
    match value {
        Value::Array(items) if !items.is_empty() => {
            let position = random.below(items.len());
            match random.below(9) {
                0 => _ = items.remove(position),
                1 => items.reverse(),
                2 => items.insert(0, items[position].clone()),
                _ => disturb(&mut items[position], random),
            }
        }
        Value::Object(fields) if !fields.is_empty() => {
            let position = random.below(fields.len());
            if let Some(field) = fields.values_mut().nth(position) {
                disturb(field, random);
            }
        }
        Value::Number(_) => *value = random.below(FEW_STATES).into(),
        Value::String(text) if text.contains('/') => *text = format!("{}/10", random.below(11)),
        _ => {}
    }
}
