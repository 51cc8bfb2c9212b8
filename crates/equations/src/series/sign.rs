//! Shows that a polynomial stays above a margin on its box, by branch and bound.
//!
//! A variable in which the polynomial is monotone goes to its worst end, and otherwise the box is halved. In many
//! variables, the polynomial is first multiplied by positive factors that cancel its slopes. What behaves like a product
//! of powers is then nearly constant, and needs few halvings.

use monoprob_algebra::{Budget, Enclosure, Number};

use crate::chain::{Monomial, Polynomial, Variable};

/// Small terms are bounded at once. Together they use up at most this share of what the centre has to spare.
const PRUNED_SHARE: f64 = 1.0 / 512.0;
/// With more variables than this, the polynomial is flattened.
const FEW_VARIABLES: usize = 4;
/// No factor that flattens differs from 1 by more than this.
const STEEPEST_FACTOR: f64 = 0.6;
/// The work for each term of a polynomial, in one box.
const TERM_WORK: u64 = 16;
/// The most work on a flattened polynomial, for each term that it had before.
const FLAT_WORK: u64 = 2000;

struct Part {
    /// In variables that run over `[−1, 1]` on this part.
    polynomial: Polynomial,
    /// How far the whole polynomial may be from that one.
    pruned: Enclosure,
}

impl Part {
    fn restricted(&self, variable: Variable, centre: f64, radius: f64) -> Part {
        Part {
            polynomial: self.polynomial.restricted(variable, centre, radius),
            pruned: self.pruned,
        }
    }

    /// The parts that hold the least value. That which is more likely to have it comes last.
    fn narrowed(&self) -> Vec<Part> {
        let slopes = self.polynomial.slopes();
        let mut fixed: Option<Part> = None;
        for (&variable, slope) in &slopes {
            if slope.lo() >= 0.0 || slope.hi() <= 0.0 {
                let end = if slope.lo() >= 0.0 { -1.0 } else { 1.0 };
                fixed = Some(
                    fixed
                        .as_ref()
                        .unwrap_or(self)
                        .restricted(variable, end, 0.0),
                );
            }
        }
        if let Some(part) = fixed {
            return vec![part];
        }

        let widest = slopes
            .iter()
            .max_by(|a, b| a.1.width().total_cmp(&b.1.width()));
        let Some((&variable, slope)) = widest else {
            return Vec::new();
        };
        let higher = 0.5_f64.copysign(slope.mid());
        Vec::from([higher, -higher].map(|centre| self.restricted(variable, centre, 0.5)))
    }
}

/// The excess of a polynomial over the margin, times a factor `1 − a·z` with `|a| < 1` for each variable.
fn flattened(polynomial: &Polynomial, margin: f64, budget: &mut Budget) -> Option<Part> {
    let at_centre = polynomial.coefficient(&Monomial::one()).mid();
    let mut factors = Vec::new();
    let mut lowest = at_centre;
    for variable in polynomial.slopes().into_keys() {
        let slope = polynomial.coefficient(&Monomial::of(variable)).mid() / at_centre;
        let slope =
            Some(slope.clamp(-STEEPEST_FACTOR, STEEPEST_FACTOR)).filter(|a| a.is_finite())?;
        let mut factor = Polynomial::constant(Enclosure::one());
        factor.add_term(Monomial::of(variable), Enclosure::point(-slope));
        factors.push(factor);
        lowest *= 1.0 - slope.abs();
    }

    let mut part = Part {
        polynomial: polynomial.clone(),
        pruned: Enclosure::zero(),
    };
    part.polynomial
        .add_term(Monomial::one(), Enclosure::point(-margin));
    for factor in &factors {
        part.pruned =
            (part.pruned + part.polynomial.prune_smallest(PRUNED_SHARE * lowest)) * factor.range();
        part.polynomial = part.polynomial.times(factor, budget).ok()?;
    }
    Some(part)
}

/// Whether a polynomial is shown to be at least `margin` on the box.
pub(crate) fn stays_above(polynomial: Polynomial, margin: f64, budget: &mut Budget) -> bool {
    if polynomial.range().lo() < margin && polynomial.slopes().len() > FEW_VARIABLES {
        let flat = |budget: &mut Budget| {
            flattened(&polynomial, margin, budget).is_some_and(|part| search(part, 0.0, budget))
        };
        if budget.limited(FLAT_WORK * polynomial.len() as u64, flat) {
            return true;
        }
    }
    let whole = Part {
        polynomial,
        pruned: Enclosure::zero(),
    };
    search(whole, margin, budget)
}

fn search(whole: Part, margin: f64, budget: &mut Budget) -> bool {
    let mut parts = vec![whole];
    while let Some(mut part) = parts.pop() {
        let terms = part.polynomial.len() as u64;
        if budget.spend(TERM_WORK * (terms + 1)).is_err() {
            return false;
        }
        if (part.polynomial.range() + part.pruned).lo() >= margin {
            continue;
        }

        let at_centre = part.polynomial.coefficient(&Monomial::one()) + part.pruned;
        let spare = at_centre.lo() - margin;
        if spare.is_nan() || spare <= 0.0 {
            return false;
        }
        part.pruned = part.pruned + part.polynomial.prune_smallest(PRUNED_SHARE * spare);
        let narrower = part.narrowed();
        if narrower.is_empty() {
            return false;
        }
        parts.extend(narrower);
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `(1 + z_0/2)·…·(1 + z_5/2)`, whose least value is 1/64.
    fn product() -> Polynomial {
        let mut product = Polynomial::constant(Enclosure::one());
        for variable in 0..6 {
            let mut factor = Polynomial::constant(Enclosure::one());
            factor.add_term(Monomial::of(variable), Enclosure::point(0.5));
            product = product.times(&factor, &mut Budget::unlimited()).unwrap();
        }
        product
    }

    #[test]
    fn a_product_is_above_a_margin_exactly_if_its_least_value_is() {
        assert!(stays_above(product(), 1.0 / 80.0, &mut Budget::unlimited()));
        assert!(!stays_above(
            product(),
            1.0 / 63.0,
            &mut Budget::unlimited()
        ));
    }

    #[test]
    fn a_dip_inside_the_box_is_not_missed() {
        // (z − 0.3)² − 0.0001
        let z = Monomial::of(0);
        let terms = [
            (Monomial::one(), 0.0899),
            (z.clone(), -0.6),
            (z.times(&z), 1.0),
        ];
        let dip = Polynomial::from_iter(terms.map(|(m, c)| (m, Enclosure::point(c))));
        assert!(!stays_above(dip.clone(), 0.0, &mut Budget::unlimited()));
        assert!(stays_above(dip, -0.0002, &mut Budget::unlimited()));
    }
}
