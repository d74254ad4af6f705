// Tells the kinds of CSV capture apart by their headings.
import { type Complex, complex, polar } from '../../core/math/complex.js';
import { sum } from '../../core/math/statistics.js';
import { type Capture, CaptureError, type MeasuredResponse, type Spectrum } from './capture.js';
import { type CsvTable, csvTable } from './csv-table.js';
import { recordingFrom } from './samples.js';

const MAX_FREQUENCY_ROWS = 100_000;
const FREQUENCY = /^(freq|f\b|f_|hz)/;
/** A shaper's own column, such as "mzv(40.0)", or the marker before them. */
const SHAPER = /^shapers:|^\w+\([\d.,]+\)$/;

const columnOf = ({ headings }: CsvTable, pattern: RegExp): number =>
  headings.findIndex((name) => pattern.test(name));
const allFound = (columns: readonly number[]): boolean => columns.every((column) => column >= 0);

/** The frequency column and some others, in order of rising frequency. */
function readByFrequency(table: CsvTable, columns: readonly number[]): Float64Array[] {
  const { values } = table.read([columnOf(table, FREQUENCY), ...columns], MAX_FREQUENCY_ROWS);
  const order = [...values[0].keys()].sort((a, b) => values[0][a] - values[0][b]);
  return values.map((column) => Float64Array.from(order, (row) => column[row]));
}

function readSpectrum(table: CsvTable, columns: readonly number[], summed = false): Spectrum {
  const [frequenciesHz, ...densities] = readByFrequency(table, columns);
  const total = frequenciesHz.map((_, row) => sum(densities.map((density) => density[row])));
  // Only SHAPER_CALIBRATE lists shapers.
  const dividedByFrequency = columnOf(table, SHAPER) >= 0;
  return { kind: 'spectrum', frequenciesHz, densities: summed ? [total] : densities, dividedByFrequency };
}

function readResponse(table: CsvTable): MeasuredResponse | undefined {
  const parts = [
    columnOf(table, /^(h[_ ]?)?re(al)?(\b|_)/),
    columnOf(table, /^(h[_ ]?)?im(ag|aginary)?(\b|_)/),
  ];
  const [gain, angle] = [columnOf(table, /^(mag|gain|amp|abs|db)/), columnOf(table, /^(phase|angle)/)];
  const from = (
    columns: number[],
    response: (first: number, second: number) => Complex,
  ): MeasuredResponse => {
    const [frequencies, first, second] = readByFrequency(table, columns);
    const perHz = /rad/.test(table.headings[columnOf(table, FREQUENCY)]) ? 2 * Math.PI : 1;
    const points = Array.from(frequencies, (frequency, row) => ({
      frequencyHz: frequency / perHz,
      response: response(first[row], second?.[row] ?? 0),
    }));
    return { kind: 'response', points, hasPhase: columns.length === 2 };
  };
  if (allFound(parts)) return from(parts, complex);
  if (gain < 0) return undefined;
  const inDecibels = /db/.test(table.headings[gain]);
  const radians = /rad/.test(table.headings[angle] ?? '') ? 1 : Math.PI / 180;
  return from(angle < 0 ? [gain] : [gain, angle], (size, turn) => {
    if (size < 0 && !inDecibels)
      throw new CaptureError('has a negative magnitude. If it is in decibels, name its column magnitude_db.');
    return polar(inDecibels ? 10 ** (size / 20) : size, turn * radians);
  });
}

function recognise(table: CsvTable): Capture['data'] | undefined {
  const perAxis = (prefix: string): number[] =>
    ['x', 'y', 'z'].map((axis) => columnOf(table, new RegExp(`^${prefix}[_ -]?${axis}\\b`)));
  const isUnnamed = table.headings.length === 4 && !table.headings.some(Boolean);
  const raw = isUnnamed ? [0, 1, 2, 3] : [columnOf(table, /^time/), ...perAxis('(accel|a)?')];
  if (allFound(raw)) {
    const { values, cutShort } = table.read(raw);
    return recordingFrom(values, cutShort);
  }
  if (columnOf(table, FREQUENCY) < 0) return undefined;
  if (allFound(perAxis('psd'))) return readSpectrum(table, perAxis('psd'));
  // In newer versions, a test at several points has a column for each, named like a file.
  const totals = [...table.headings.keys()].filter((i) =>
    /^psd|(resonances|calibration_data|raw_data)_/.test(table.headings[i]),
  );
  return totals.length ? readSpectrum(table, totals, true) : readResponse(table);
}

export function readCsv(text: string): Capture['data'] {
  const table = csvTable(text);
  const data = table && recognise(table);
  if (data) return data;
  if (/^\W*time,accel_x,[^\n]*\s*[\d.,-]*$/.test(text.slice(0, 500)))
    throw new CaptureError(
      'is truncated: it has headings but no samples. Copy it again once the printer has finished writing it.',
    );
  throw new CaptureError(
    'is not a capture. Give a Shake&Tune .stdata file, or a CSV headed time,accel_x,accel_y,accel_z or ' +
      'freq,psd_x,psd_y,psd_z or freq,real,imag or freq,magnitude,phase_deg.',
  );
}
