// Writes the generated pages of the reference: `npm run reference`.
import { writeFileSync } from 'node:fs';
import { generatedPages } from './reference/pages';

for (const [path, text] of Object.entries(generatedPages())) writeFileSync(path, text);
