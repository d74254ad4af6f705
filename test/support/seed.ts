import fc from 'fast-check';

// Every property test is repeatable. Set UNRING_SEED to explore other cases.
fc.configureGlobal({ seed: Number(process.env.UNRING_SEED ?? 1) });
