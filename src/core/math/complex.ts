// Complex numbers as plain values, for set-up work.

export interface Complex {
  readonly re: number;
  readonly im: number;
}

export const complex = (re: number, im = 0): Complex => ({ re, im });
export const polar = (size: number, angle: number): Complex =>
  complex(size * Math.cos(angle), size * Math.sin(angle));
export const add = (a: Complex, b: Complex): Complex => complex(a.re + b.re, a.im + b.im);
export const subtract = (a: Complex, b: Complex): Complex => complex(a.re - b.re, a.im - b.im);
export const magnitude = (a: Complex): number => Math.hypot(a.re, a.im);
export const phase = (a: Complex): number => Math.atan2(a.im, a.re);

export function multiply(a: Complex, b: Complex): Complex {
  return complex(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re);
}

export function divide(a: Complex, b: Complex): Complex {
  const size2 = b.re * b.re + b.im * b.im;
  return complex((a.re * b.re + a.im * b.im) / size2, (a.im * b.re - a.re * b.im) / size2);
}
