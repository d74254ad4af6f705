// Sums, products and derivatives of real polynomials in falling powers.
import type { Polynomial } from './polynomial.js';

export function polynomialSum(...terms: Polynomial[]): Polynomial {
  const length = Math.max(...terms.map((term) => term.length));
  return Array.from({ length }, (_, i) => terms.reduce((sum, term) => sum + (term.at(i - length) ?? 0), 0));
}

export function polynomialProduct(...factors: Polynomial[]): Polynomial {
  return factors.reduce(
    (left, right) => {
      const product = Array<number>(left.length + right.length - 1).fill(0);
      left.forEach((a, i) => right.forEach((b, j) => (product[i + j] += a * b)));
      return product;
    },
    [1],
  );
}

export function derivative(polynomial: Polynomial): Polynomial {
  return polynomial.slice(0, -1).map((coefficient, i) => coefficient * (polynomial.length - 1 - i));
}
