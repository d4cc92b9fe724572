import type { AnalyzeConfig } from '../config/config.js';
import type { Analyzer } from './analyzer.js';
import { rulesAnalyzer } from './rules/index.js';

/** The rules, or the configured model. Checks the settings, but contacts no server. */
export async function createAnalyzer(config: AnalyzeConfig, env: NodeJS.ProcessEnv = process.env): Promise<Analyzer> {
  if (!config.model) return rulesAnalyzer;
  const { createModelAnalyzer } = await import('./models/analyzer.js');
  return createModelAnalyzer({ ...config, model: config.model }, env);
}
