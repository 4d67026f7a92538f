import { readFileSync } from 'node:fs';

/** The text of each fenced code block in a page of the manual that is marked with this language. */
export const codeBlocksOf = (page, language) =>
  [...readFileSync(`docs/${page}.md`, 'utf8').matchAll(/^```(\w+)\n(.*?)^```$/gms)]
    .filter(([, each]) => each === language)
    .map(([, , text]) => text);

export const tutorialBlocks = (language) => codeBlocksOf('writing-a-policy', language);

/** The tutorial's pager, before and after its diff is applied. */
export const [BROKEN_PAGER] = tutorialBlocks('ts');
const [, before, after] = /^-(.*)\n\+(.*)\n$/.exec(tutorialBlocks('diff')[0]);
export const FIXED_PAGER = BROKEN_PAGER.replace(before, after);
