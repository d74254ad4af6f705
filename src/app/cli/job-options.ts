// The flag that `print` and `stream` share.
import { Option } from 'commander';

export function forceOption(): Option {
  return new Option('--force', 'print even if the profile or the file was made for another printer or state');
}
