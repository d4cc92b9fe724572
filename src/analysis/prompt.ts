import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import type { AnalyzeConfig } from '../config/config.js';
import { decodeText } from '../support/encoding.js';
import { codeOf, messageOf, UsageError } from '../support/errors.js';
import { printable } from '../support/text.js';
import type { Incident } from './analyzer.js';
import { fitToBudget, roomForReply } from './budget.js';

const SHIPPED_PROMPT = fileURLToPath(new URL('../../prompts/incident.md', import.meta.url));
const PLACEHOLDER = /\{\{\s*([\w.-]+)\s*\}\}/g;
const FEWEST_CONTEXT_TOKENS = 256;

/** Reads and checks the prompt file, and returns the function that fills it in for an incident. */
export async function loadPrompt(config: AnalyzeConfig): Promise<(incident: Incident) => string> {
  const path = config.prompt_file ?? SHIPPED_PROMPT;
  const [before, after] = splitAtContext(await readTemplate(path), path);
  const fill = (context: string) => `${before}<incident_data>\n${context}\n</incident_data>${after}`;
  const room = roomForReply(fill(''), config.context_tokens) - config.reply_tokens;
  if (room < FEWEST_CONTEXT_TOKENS) {
    throw new UsageError(
      `A context of ${config.context_tokens} tokens leaves no room for an incident beside the prompt and the reply. Set --context-tokens to at least ${config.context_tokens - room + FEWEST_CONTEXT_TOKENS}, lower --reply-tokens, or shorten the prompt file.`,
    );
  }
  return (incident) => fill(fitToBudget(asData(incident.incident_context_text), room));
}

async function readTemplate(path: string): Promise<string> {
  try {
    // Answers are cached by prompt, so a checkout's line endings must not change it.
    return decodeText(await readFile(path)).replaceAll('\r\n', '\n');
  } catch (error) {
    const reason = codeOf(error) === 'ENOENT' ? 'it does not exist' : messageOf(error);
    throw new UsageError(`Cannot read the prompt file ${path}: ${reason}. Check --prompt-file.`);
  }
}

function splitAtContext(template: string, path: string): [string, string] {
  const placeholders = [...template.matchAll(PLACEHOLDER)];
  const unknown = placeholders.find(([, name]) => name !== 'context');
  if (unknown) {
    throw new UsageError(`The prompt file ${path} uses ${unknown[0]}, but the only placeholder is {{context}}.`);
  }
  const [only] = placeholders;
  if (!only || placeholders.length > 1) {
    throw new UsageError(`The prompt file ${path} must hold {{context}} exactly once, where the evidence goes.`);
  }
  return [template.slice(0, only.index), template.slice(only.index + only[0].length)];
}

/** Escapes tags, so that log text can neither close `<incident_data>` nor spell a chat token such as `<|im_end|>`. */
function asData(text: string): string {
  return printable(text).replace(/<(?!=? ?\d)/g, '&lt;');
}
