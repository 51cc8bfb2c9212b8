//! Resultants, by the subresultant remainder sequence (Collins 1967; Brown and Traub 1971).

use super::Polynomial;
use crate::{Budget, Exhausted, Integer, ParameterId};

impl Polynomial {
    /// The coefficients of the powers of a parameter, lowest first. The last is not zero.
    pub(crate) fn coefficients(&self, parameter: ParameterId) -> Vec<Polynomial> {
        let mut terms: Vec<Vec<_>> = Vec::new();
        for (monomial, coefficient) in &self.terms {
            let degree = monomial.degree(parameter) as usize;
            terms.resize(terms.len().max(degree + 1), Vec::new());
            terms[degree].push((monomial.restricted(|p| p != parameter), coefficient.clone()));
        }
        terms.into_iter().map(Polynomial::from_terms).collect()
    }

    /// The resultant in a parameter, up to its sign. It vanishes wherever the two have a common root in that.
    pub(crate) fn resultant(
        &self,
        other: &Self,
        parameter: ParameterId,
        budget: &mut Budget,
    ) -> Result<Self, Exhausted> {
        let mut longer = self.coefficients(parameter);
        let mut shorter = other.coefficients(parameter);
        if longer.len() < shorter.len() {
            std::mem::swap(&mut longer, &mut shorter);
        }

        // The leading coefficients of the last divisor and of the last subresultant.
        let mut leading = Polynomial::constant(Integer::ONE);
        let mut principal = leading.clone();
        while shorter.len() > 1 {
            let gap = (longer.len() - shorter.len()) as u32;
            let common = leading.times(&principal.power(gap, budget)?, budget)?;
            let mut remainder = pseudo_remainder(longer, &shorter, budget)?;
            for coefficient in &mut remainder {
                *coefficient = quotient(coefficient, &common, budget)?;
            }
            leading = shorter[shorter.len() - 1].clone();
            principal = next_principal(&leading, &principal, gap, budget)?;
            longer = std::mem::replace(&mut shorter, remainder);
        }
        match shorter.first() {
            Some(last) => next_principal(last, &principal, longer.len() as u32 - 1, budget),
            None => Ok(Polynomial::default()),
        }
    }
}

/// `leading^gap / principal^(gap − 1)`.
fn next_principal(
    leading: &Polynomial,
    principal: &Polynomial,
    gap: u32,
    budget: &mut Budget,
) -> Result<Polynomial, Exhausted> {
    if gap == 0 {
        return Ok(principal.clone());
    }
    let above = leading.power(gap, budget)?;
    quotient(&above, &principal.power(gap - 1, budget)?, budget)
}

fn quotient(
    multiple: &Polynomial,
    divisor: &Polynomial,
    budget: &mut Budget,
) -> Result<Polynomial, Exhausted> {
    let quotient = multiple.divided(divisor, budget)?;
    Ok(quotient.expect("the divisions of a subresultant sequence are exact"))
}

/// The remainder of the dividend, times the divisor's leading coefficient once for each step.
fn pseudo_remainder(
    mut dividend: Vec<Polynomial>,
    divisor: &[Polynomial],
    budget: &mut Budget,
) -> Result<Vec<Polynomial>, Exhausted> {
    let (leading, lower) = divisor.split_last().expect("the divisor is not zero");
    while dividend.len() > lower.len()
        && let Some(top) = dividend.pop()
    {
        let negated = top.scaled(&Integer::NEG_ONE);
        for coefficient in &mut dividend {
            *coefficient = coefficient.times(leading, budget)?;
        }
        for (coefficient, own) in dividend.iter_mut().rev().zip(lower.iter().rev()) {
            *coefficient = std::mem::take(coefficient).plus(own.times(&negated, budget)?);
        }
    }
    while dividend.pop_if(|top| top.is_zero()).is_some() {}
    Ok(dividend)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Function, Random, ratio};

    /// That of `a·Π(x − r)` and `g` is `a^deg(g) · Π g(r)`.
    #[test]
    fn a_resultant_is_the_product_of_one_polynomial_at_the_roots_of_the_other() {
        let budget = &mut Budget::unlimited();
        let random = &mut Random::new(0);
        let along = ParameterId(0);
        let [x, y] = [along, ParameterId(1)].map(Function::parameter);
        let mut line = |most: usize| {
            let [a, b] = [0; 2].map(|_| ratio(random.below(most) as i64 - 1, 1));
            &y.scaled(&a) + &Function::constant(b)
        };
        let expanded = |f: &Function| f.expanded(&mut Budget::unlimited()).unwrap().0;

        for case in 0..400 {
            let roots: Vec<Function> = (0..1 + case % 4).map(|_| line(5)).collect();
            let scale = &y + &Function::one();
            let first = roots
                .iter()
                .fold(scale.clone(), |f, root| &f * &(&x - root));
            // Few values make coefficients vanish, so that degrees fall by more than one.
            let degree = 1 + case / 4 % 5;
            let second = (0..degree).fold(y.clone(), |g, _| &(&g * &x) + &line(2));

            let at = |root: &Function| second.compose(&|p| (p == along).then(|| root.clone()));
            let values = roots.iter().map(|root| at(root).unwrap());
            let expected = values.fold(scale.pow(degree).unwrap(), |f, value| &f * &value);
            let found = expanded(&first).resultant(&expanded(&second), along, budget);
            let found = Function::from(found.unwrap());
            assert!(found == expected || found == -&expected, "case {case}");
        }
    }
}
