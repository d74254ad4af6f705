// Fills in --profile and --printer from what `unring setup` saved.
import { type Command, Option } from 'commander';
import { UsageError } from '../../core/errors.js';

/** An option that a command needs, and that the saved setup can supply. */
export class SavedOption extends Option {
  /** Set it where the command finds out for itself whether it needs the option. */
  mayStayUnset = false;
}

export async function fillInDefaults(command: Command): Promise<void> {
  const given = command.opts<{ profile?: string; printer?: string }>();
  const missing = command.options.filter(
    (option): option is SavedOption =>
      option instanceof SavedOption && command.getOptionValue(option.name()) === undefined,
  );
  if (!missing.length) return;
  const { findSetup } = await import('../../profile/saved-setups.js');
  const { Printer } = await import('../../host/printer.js');
  const address = given.printer === undefined ? undefined : new Printer(given.printer).address;
  const setup = findSetup({ printer: address, profile: given.profile });
  for (const option of missing) {
    const value = setup?.[option.name() as keyof typeof given];
    if (value === undefined && !option.mayStayUnset) {
      throw new UsageError(
        `required option '${option.flags}' not specified, and none is saved${address ? ` for ${address}` : ''}. ` +
          `Give it, or run "unring setup --printer ${address ?? 'URL'}" once.`,
      );
    }
    command.setOptionValueWithSource(option.name(), value, 'config');
  }
}
