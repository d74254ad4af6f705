// Moves a mass 100 mm under a speed limit, then trims a brief peak from an XY command.
import { LimitAwareTracker, Matrix, limitPeaks } from 'unring/methods';

// The state is position and speed, and the input is acceleration.
const tracker = new LimitAwareTracker({
  a: Matrix.from1DArray(2, 2, [0, 1, 0, 0]),
  b: Matrix.columnVector([0, 1]),
  c: Matrix.rowVector([1, 0]),
  errorWeight: Matrix.diag([1e4]),
  inputWeight: Matrix.diag([1]),
  limits: [{ state: [0, 1], weightNow: 0, weightAhead: 1e7 }],
  predictionSeconds: 0.01,
});
for (const limit of [Infinity, 200]) {
  let [position, speed, fastest] = [0, 0, 0];
  for (let ms = 0; ms < 1500; ms++) {
    speed += 0.001 * tracker.input([position, speed], [100], [limit])[0];
    position += 0.001 * speed;
    fastest = Math.max(fastest, speed);
  }
  console.log(`limit ${limit}: at most ${fastest.toFixed(0)} mm/s, ending at ${position.toFixed(1)} mm`);
}

// Points 4 ms apart, with a corner that asks for 12,500 mm/s².
const x = Float64Array.from({ length: 21 }, (_, k) => 0.4 * k);
const y = x.map((_, k) => 0.2 * Math.max(k - 10, 0));
const deviationMm = limitPeaks(x, y, 0.004, { velocity: 300, accel: 10000 });
console.log(`holding the corner to 10,000 mm/s² moves it by ${(1000 * deviationMm).toFixed(0)} µm`);
