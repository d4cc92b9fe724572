import { BUILT_IN, type Catalog } from '../catalog.js';
import type { Lake } from '../lake.js';

export async function resolveCatalog(_lake: Lake, _previous: Catalog): Promise<Catalog> {
  return BUILT_IN;
}
