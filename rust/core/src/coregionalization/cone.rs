//! The nearest positive semidefinite matrix, from an eigendecomposition by Jacobi's rotations.

const MOST_SWEEPS: usize = 50;

/// The eigenvalues of a small symmetric matrix, with an eigenvector in each row of `vectors`.
pub struct Spectrum {
    pub values: Vec<f64>,
    vectors: Vec<f64>,
}

impl Spectrum {
    pub fn of(mut matrix: Vec<f64>, p: usize) -> Self {
        let mut vectors = vec![0.0; p * p];
        vectors.iter_mut().step_by(p + 1).for_each(|one| *one = 1.0);
        let negligible = 0.1 * f64::EPSILON * super::largest(&matrix);
        for _ in 0..MOST_SWEEPS {
            let mut turned = false;
            for a in 0..p {
                for b in a + 1..p {
                    if matrix[a * p + b].abs() > negligible {
                        annul(&mut matrix, &mut vectors, p, a, b);
                        turned = true;
                    }
                }
            }
            if !turned {
                break;
            }
        }
        Spectrum { values: matrix.into_iter().step_by(p + 1).collect(), vectors }
    }

    pub fn vector(&self, a: usize) -> &[f64] {
        &self.vectors[a * self.values.len()..][..self.values.len()]
    }

    /// The matrix with its negative eigenvalues set to zero.
    pub fn clipped(&self) -> Vec<f64> {
        let p = self.values.len();
        let mut matrix = vec![0.0; p * p];
        for a in (0..p).filter(|&a| self.values[a] > 0.0) {
            let vector = self.vector(a);
            for i in 0..p {
                for j in 0..p {
                    matrix[i * p + j] += self.values[a] * (vector[i] * vector[j]);
                }
            }
        }
        matrix
    }
}

/// Turns the axes a and b so that the entry between them is zero.
fn annul(matrix: &mut [f64], vectors: &mut [f64], p: usize, a: usize, b: usize) {
    let (first, between, second) = (matrix[a * p + a], matrix[a * p + b], matrix[b * p + b]);
    let half = 0.5 * (second - first);
    let tangent = between / (half + (half * half + between * between).sqrt().copysign(half));
    let cosine = 1.0 / (1.0 + tangent * tangent).sqrt();
    let sine = tangent * cosine;
    let turn = |x: f64, y: f64| (cosine * x - sine * y, sine * x + cosine * y);
    for k in 0..p {
        let (x, y) = turn(matrix[a * p + k], matrix[b * p + k]);
        (matrix[a * p + k], matrix[b * p + k]) = (x, y);
        (vectors[a * p + k], vectors[b * p + k]) = turn(vectors[a * p + k], vectors[b * p + k]);
    }
    for k in 0..p {
        (matrix[k * p + a], matrix[k * p + b]) = (matrix[a * p + k], matrix[b * p + k]);
    }
    (matrix[a * p + a], matrix[b * p + b]) =
        (first - tangent * between, second + tangent * between);
    (matrix[a * p + b], matrix[b * p + a]) = (0.0, 0.0);
}
