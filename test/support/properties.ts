/** How many times its usual number of cases each property runs. The soak suite raises it. */
export const RUNS = Number(process.env.PROPERTY_RUNS ?? 1);
export const SEED = Number(process.env.PROPERTY_SEED ?? 1);
