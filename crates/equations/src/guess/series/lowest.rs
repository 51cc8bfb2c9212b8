//! Looks for the least value of a polynomial on its box.

use crate::chain::{Polynomial, Variable};

/// So many of the variables that move it most are tried at each of these values, in so many passes.
const MOVED: usize = 6;
const GRID: [f64; 5] = [-1.0, -0.5, 0.0, 0.5, 1.0];
const PASSES: usize = 2;

/// A low value and its point. The search starts at the corner that the slopes at the centre lead to.
pub(crate) fn lowest(polynomial: &Polynomial, variables: usize) -> (f64, Vec<f64>) {
    let mut slopes: Vec<(Variable, _)> = polynomial.slopes().into_iter().collect();
    let mut point = vec![0.0; variables];
    for (variable, slope) in &slopes {
        point[usize::from(*variable)] = -slope.mid().signum();
    }
    slopes.sort_by(|(_, a), (_, b)| b.magnitude().total_cmp(&a.magnitude()));
    slopes.truncate(MOVED);

    let mut least = polynomial.estimate(&point);
    for _ in 0..PASSES {
        let before = least;
        for &(variable, _) in &slopes {
            let mut moved = point.clone();
            for z in GRID {
                moved[usize::from(variable)] = z;
                let value = polynomial.estimate(&moved);
                if value < least {
                    least = value;
                    point.clone_from(&moved);
                }
            }
        }
        if least == before {
            break;
        }
    }
    (least, point)
}
