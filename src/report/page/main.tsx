import { render } from 'preact';
import type { ReportData } from '../data.js';
import { App } from './app.js';

async function unpack(base64: string): Promise<ReportData> {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream('gzip'))).json();
}

const root = document.getElementById('app') as HTMLElement;
unpack(document.getElementById('data')?.textContent ?? '').then(
  (data) => {
    root.replaceChildren();
    render(<App data={data} />, root);
  },
  () => {
    root.textContent =
      "This report's data cannot be read. Either the file is damaged, and `alertpipe report` writes it again, or the browser is older than 2023.";
  },
);
