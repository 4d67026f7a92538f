// Writes the JSON Schema that editors check a suite against. A test holds it to the source.
import { writeFileSync } from 'node:fs';
import { suiteJsonSchema } from '../dist/batch/suite/schema.js';

writeFileSync('schemas/suite.json', `${JSON.stringify(suiteJsonSchema(), undefined, 2)}\n`);
