/* Azure OpenAI speaks OpenAI's API, with its own paths and its own header for a key. */

const AZURE_HOST = /\.(openai|cognitiveservices|services\.ai|api\.cognitive)\.(azure|microsoft)\.(com|us|cn)$/;
const DEPLOYMENT = /\/openai\/deployments\//;
/** The path of a deployment answers 404 without a version. */
const API_VERSION = '2024-10-21';
const ENTRA_TOKEN = /^eyJ[\w-]*\.[\w-]+\.[\w-]+$/;

export const isAzureHost = (url: URL) => AZURE_HOST.test(url.hostname);

/** Completes the address that Azure's portal shows to the base of its API. Any other address is left as it is. */
export function completeAzureUrl(url: URL, model: string): void {
  const path = url.pathname.replace(/\/+$/, '');
  const isDated = /^\d{4}-/.test(url.searchParams.get('api-version') ?? '');
  if (isDated && path.endsWith('/models')) url.pathname = `${path}/chat/completions`;
  if (!isAzureHost(url)) return;
  if (path === '' || path === '/openai') {
    url.pathname = isDated ? `/openai/deployments/${encodeURIComponent(model)}` : '/openai/v1';
  } else if (DEPLOYMENT.test(path) && !url.searchParams.has('api-version')) {
    url.searchParams.set('api-version', API_VERSION);
  }
}

/** Azure takes a key in `api-key` and an Entra token as a bearer. A gateway with Azure's paths may want either. */
export function keyHeaders(url: URL, key: string): Record<string, string> {
  const bearer = { authorization: `Bearer ${key}` };
  if (ENTRA_TOKEN.test(key)) return bearer;
  if (isAzureHost(url)) return { 'api-key': key };
  const isGateway =
    DEPLOYMENT.test(url.pathname) || url.searchParams.has('api-version') || url.hostname.endsWith('.azure-api.net');
  return isGateway ? { ...bearer, 'api-key': key } : bearer;
}
