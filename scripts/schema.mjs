// Writes the JSON Schemas that editors check a suite and a machine file against. Tests hold them to the source.
import { writeFileSync } from 'node:fs';
import { suiteJsonSchema } from '../dist/batch/suite/schema.js';
import { machineJsonSchema } from '../dist/replay/machine-file.js';

writeFileSync('schemas/suite.json', `${JSON.stringify(suiteJsonSchema(), undefined, 2)}\n`);
writeFileSync('schemas/machine.json', `${JSON.stringify(machineJsonSchema(), undefined, 2)}\n`);
