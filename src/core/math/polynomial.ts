// Real polynomials, with coefficients in falling powers.
import { Matrix } from 'ml-matrix';
import { type Complex, add, complex, multiply } from './complex.js';
import { eigenvalues } from './eigenvalues.js';

export type Polynomial = readonly number[];

export function evaluate(polynomial: Polynomial, at: Complex): Complex {
  return polynomial.reduce((sum, coefficient) => add(multiply(sum, at), complex(coefficient)), complex(0));
}

export function withoutLeadingZeros(polynomial: Polynomial): Polynomial {
  const first = polynomial.findIndex((coefficient) => coefficient !== 0);
  return first < 0 ? [0] : polynomial.slice(first);
}

/** The eigenvalues of the companion matrix, in a variable scaled to keep that matrix balanced. */
export function roots(polynomial: Polynomial): Complex[] {
  const p = withoutLeadingZeros(polynomial);
  const order = p.length - 1;
  if (order < 1) return [];
  const last = p.findLastIndex((coefficient) => coefficient !== 0);
  const scale = last ? Math.abs(p[last] / p[0]) ** (1 / last) : 1;
  const companion = Matrix.zeros(order, order);
  for (let i = 0; i < order; i++) {
    companion.set(0, i, -p[i + 1] / p[0] / scale ** (i + 1));
    if (i) companion.set(i, i - 1, 1);
  }
  return eigenvalues(companion).map(({ re, im }) => complex(re * scale, im * scale));
}
