// Writes site.schema.json from the schema that validates site files: `npm run schema`.
import { writeFileSync } from 'node:fs';
import { toJSONSchema } from 'zod';
import { siteSchema } from '../lib/check/site-file';

writeFileSync('site.schema.json', `${JSON.stringify(toJSONSchema(siteSchema(), { target: 'draft-7' }), null, 2)}\n`);
