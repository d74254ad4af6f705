// Uniform B-spline basis functions.

/** One basis function, sampled from the start of its support: `(degree + 1) * samplesPerKnot` values. */
export function uniformBSpline(degree: number, samplesPerKnot: number): Float64Array {
  const at = (order: number, t: number): number => {
    if (t < 0 || t >= order + 1) return 0;
    return order ? (t * at(order - 1, t) + (order + 1 - t) * at(order - 1, t - 1)) / order : 1;
  };
  return Float64Array.from({ length: (degree + 1) * samplesPerKnot }, (_, k) =>
    at(degree, k / samplesPerKnot),
  );
}
