import { SourceMap } from 'node:module';
import { codeCounter } from '../../machine/code-counter.ts';
import type { Bundle } from './bundle.ts';
import { instrument } from './instrument.ts';

/** Gives a plugin's bundle in the form that counts its own operations and branches. */
export function withCounting(bundle: Bundle): Bundle {
  const { text, variables, sites } = instrument(bundle.code, 'commonjs');
  const [counter, firstSite] = variables;
  let map: SourceMap | undefined;
  return {
    ...bundle,
    code: text.toString(),
    variables: { [counter]: codeCounter, [firstSite]: codeCounter.reserveSites(sites) },
    sourceLineOf(line, column) {
      map ??= new SourceMap(JSON.parse(text.generateMap({ hires: 'boundary' }).toString()));
      const found = map.findEntry(line - 1, column - 1);
      const isOnLine = 'originalLine' in found && found.originalLine === line - 1;
      return bundle.sourceLineOf(line, isOnLine ? found.originalColumn + 1 : column);
    },
  };
}
