// Plays nights of random regressions, failures, renames and repairs through the real command. The model knows only how
// many pages each module takes, and uses none of kreplay's code.

import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { kreplay } from '../support/files.ts';
import { uniforms } from '../support/results.ts';
import { withLongCases } from '../support/sizes.ts';
import { suiteWith } from '../support/suites.ts';
import { allocatorTaking, judged, passOneDay } from '../support/verdicts.ts';

const METRIC = 'alloc.peakRequiredBytes';
const LIMIT_PAGES = 40;
const TOLERATED = 1.1;

/** `modules`, `baseline` and each of `nights` map a module's name to its pages, which are 0 if it throws. */
function expectedVerdict({ modules, baseline, nights }, { gate, save }) {
  const names = Object.keys(modules);
  const finished = names.filter((name) => modules[name] > 0);
  const against = save ? undefined : baseline;
  const failures = names.filter((name) => modules[name] === 0);
  const regressions = finished.filter((name) => modules[name] > TOLERATED * against?.[name]);
  const broken = finished.filter((name) => modules[name] > LIMIT_PAGES);
  const removed = Object.keys(against ?? {}).filter((name) => !names.includes(name));
  const added = against ? finished.filter((name) => !(name in against)) : [];
  const lastGood = (name) => nights.findLast((night) => night[name] > 0)?.[name];
  const worseThanLastGood = finished.filter((name) => modules[name] > TOLERATED * lastGood(name));
  const isBad = [...failures, ...regressions, ...broken].length > 0 || (gate && (!against || removed.length > 0));
  const isWhole = against && removed.length + added.length === 0;
  const state = isBad ? 'failed' : isWhole ? 'passed' : 'incomplete';
  return { state, failures, regressions, broken, notCompared: [...removed, ...added], worseThanLastGood };
}

const sortedSet = (names) => [...new Set(names)].sort();
const modulesIn = (text = '') => sortedSet(text.match(/\.\/m\d+\.js/g) ?? []);

function expectEverywhere({ status, terminal, verdict, stored, markdown, junit, page }, expected) {
  const { state, failures, regressions, broken, notCompared, worseThanLastGood } = expected;
  const wanted = [regressions, failures, broken, notCompared].map(sortedSet);
  expect(status).toBe(state === 'failed' ? 1 : 0);

  const named = (items) => sortedSet(items.flatMap(({ config }) => config?.allocator ?? []));
  expect([verdict.state, verdict.exitStatus]).toEqual([state, status]);
  expect([verdict.regressions, verdict.failures, verdict.brokenLimits, verdict.notCompared].map(named)).toEqual(wanted);
  const nightly = verdict.recent?.worse.filter(({ metric }) => metric === METRIC) ?? [];
  expect(named(nightly)).toEqual(sortedSet(worseThanLastGood));
  expect(stored).toEqual(verdict);

  const [headline] = terminal.split('\n');
  expect(headline.split(':')[0].toLowerCase()).toBe(state);
  const tablesOf = (blocks) =>
    ['Worse (', 'Failures (', 'Broken limits (', 'Not compared ('].map((title) =>
      modulesIn(blocks.find((block) => block.startsWith(title))),
    );
  expect(tablesOf(terminal.split('\n\n'))).toEqual(wanted);
  expect(markdown.split('\n')[0]).toBe(`## kreplay: ${headline}`);
  expect(tablesOf(markdown.split('### '))).toEqual(wanted);

  expect([page.state, page.headline]).toEqual([state, headline]);
  for (const [index, id] of ['regressions', 'failures', 'limits', 'not-compared'].entries()) {
    const shown = modulesIn(page.lines[id]?.join());
    expect(wanted[index]).toEqual(expect.arrayContaining(shown));
    expect(shown.length).toBeGreaterThanOrEqual(Math.min(2, wanted[index].length));
  }
  expect(modulesIn(page.text)).toEqual(expect.arrayContaining([...wanted.flat(), ...worseThanLastGood]));

  const outcome = junit.includes('<failure') ? 'failed' : junit.includes('<skipped') ? 'incomplete' : 'passed';
  expect(outcome).toBe(state);
}

/** Makes one random change to the modules or to the files. */
function disturb(world, pick, at) {
  const { modules } = world;
  const name = pick(Object.keys(modules));
  const freshName = () => `./m${++world.named}.js`;
  const repair = () => {
    for (const each of Object.keys(modules)) modules[each] = world.baseline?.[each] ?? 20;
  };
  const restore = () => Object.assign(world, { modules: { ...(world.baseline ?? modules) } });
  pick([
    () => Object.assign(modules, { [name]: pick([13, 21, 27, 32, 45]) }),
    () => Object.assign(modules, { [name]: pick([13, 21, 27, 32, 45]) }),
    () => Object.assign(modules, { [name]: 0 }),
    () => {
      modules[freshName()] = modules[name];
      delete modules[name];
    },
    () => Object.keys(modules).length < 3 && Object.assign(modules, { [freshName()]: 20 }),
    () => Object.keys(modules).length > 1 && delete modules[name],
    () => {
      const isBaseline = pick([true, false]);
      rmSync(at(isBaseline ? 'base.json' : 'out'), { recursive: true, force: true });
      Object.assign(world, isBaseline ? { baseline: undefined } : { nights: [] });
    },
    repair,
    repair,
    restore,
    restore,
    () => {},
  ])();
}

function writeSuite({ modules }, at) {
  for (const [name, pages] of Object.entries(modules)) writeFileSync(at(name), allocatorTaking(pages));
  const suite = {
    kreplay: 'suite',
    format: 1,
    workloads: 'a.csv',
    matrix: { allocator: ['bsd', ...Object.keys(modules)] },
    baseline: { results: 'base.json' },
    thresholds: { '*': '10%' },
    gateOn: METRIC,
    limits: `${METRIC} <= ${4 * LIMIT_PAGES}K`,
  };
  writeFileSync(at('suite.yaml'), JSON.stringify(suite));
}

function play(seed, nightCount) {
  const random = uniforms(seed);
  const pick = (items) => items[Math.floor(random() * items.length)];
  const at = suiteWith([], { 'a.csv': 'op,id,size\nalloc,a,100\n' });
  const world = { modules: { './m1.js': 20, './m2.js': 20 }, named: 2, baseline: undefined, nights: [] };
  const baselineText = () => existsSync(at('base.json')) && readFileSync(at('base.json'), 'utf8');
  const states = new Set();
  for (let night = 0; night < nightCount; night++) {
    if (night > 1) disturb(world, pick, at);
    writeSuite(world, at);
    const save = night === 0 || (night > 1 && random() < 0.2);
    const gate = !save && random() < 0.4;
    const isSharded = !save && random() < 0.15;
    const flags = [...(save ? ['--save-baseline'] : []), ...(gate ? ['--gate'] : [])];
    const before = baselineText();
    for (const shard of isSharded ? ['1/2', '2/2'] : [])
      kreplay(['batch', 'suite.yaml', '--out', 'parts', '--shard', shard], { cwd: at() });
    const expected = expectedVerdict(world, { gate, save });
    expectEverywhere(judged(at(), [...(isSharded ? ['merge', 'parts'] : ['batch', 'suite.yaml']), ...flags]), expected);

    if (save && expected.state !== 'failed') world.baseline = { ...world.modules };
    else expect(baselineText()).toBe(before);
    world.nights.push({ ...world.modules });
    states.add(expected.state);
    passOneDay(at('out'));
  }
  return [...states].sort();
}

test.each(
  withLongCases(
    [[4, 1988]],
    [1993, 4402, 19930601].map((seed) => [30, seed]),
  ),
)('over %d nights from the seed %d, the model agrees with every verdict, everywhere', (nightCount, seed) =>
  expect(play(seed, nightCount)).toEqual(['failed', 'incomplete', 'passed']),
);
