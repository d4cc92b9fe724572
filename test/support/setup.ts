import fc from 'fast-check';

fc.configureGlobal({ seed: Number(process.env.PROPERTY_SEED ?? 1) });

// A developer's own settings must not steer a test, or point it at a real server.
for (const name of Object.keys(process.env)) {
  if (/^(ALERTPIPE|OPENAI|OLLAMA)_/.test(name) || /^(https?|all|no)_proxy$/i.test(name)) delete process.env[name];
}
