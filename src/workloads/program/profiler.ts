// Counts a program's references, faults and time by source line and by variable.

import { binarySearch } from '../../base/binary-search.ts';
import { groupBy } from '../../base/group-by.ts';
import { abbreviate } from '../../base/input-error.ts';
import type { Place } from '../../efl/place.ts';
import type { References } from '../../machine/mmu.ts';
import type { ProgramTables, ReferenceCounts } from '../../results/programs.ts';
import type { Region } from './regions.ts';

/** A table keeps this many rows for each measure. */
const KEPT_ROWS = 100;
/** The cache of sites has this many slots, a power of two, and those of one line start this far from the next line's. */
const CACHED_SITES = 4096;
const SLOTS_APART = 613;
/** A variable of over this size is cached by its 4 KiB, and the memory above the last such one by its word. */
const SMALL_BYTES = 64;

/** The references of one line to one region. The sites of a line form a list. */
class Site {
  references = 0;
  pageChanges = 0;
  faults = 0;
  stalledNs = 0;
  latestPage = -1;
  readonly from: number;
  readonly to: number;

  constructor(
    readonly region: Region,
    readonly line: number,
    readonly next: Site | undefined,
  ) {
    this.from = region.from;
    this.to = region.to;
  }
}

const sum = (sites: readonly Site[], field: 'references' | 'pageChanges' | 'faults' | 'stalledNs'): number =>
  sites.reduce((total, site) => total + site[field], 0);

const countsOf = (sites: readonly Site[]): ReferenceCounts => ({
  references: sum(sites, 'references'),
  faults: sum(sites, 'faults'),
  stalledUs: sum(sites, 'stalledNs') / 1000,
});

/** Keeps the rows that have the most faults or the most of `measure`. Those with more faults come first. */
function largest<Row extends ReferenceCounts>(rows: readonly Row[], measure: (row: Row) => number): Row[] {
  const byMeasure = rows.toSorted((a, b) => measure(b) - measure(a));
  const kept = new Set(byMeasure.slice(0, KEPT_ROWS));
  return byMeasure
    .sort((a, b) => b.faults - a.faults)
    .filter((row, index) => kept.has(row) || (index < KEPT_ROWS && row.faults > 0));
}

export class Profiler {
  /** Each of these is by index into `places`. */
  private readonly firstSites: (Site | undefined)[];
  private readonly operations: Float64Array;
  private readonly sites: Site[] = [];
  private readonly cache = new Array<Site | undefined>(CACHED_SITES).fill(undefined);
  private readonly smallFrom: number;
  private readonly pageShift: number;

  constructor(
    private readonly program: string,
    private readonly places: readonly Place[],
    private readonly regions: readonly Region[],
    pageSize: number,
  ) {
    this.firstSites = new Array(places.length).fill(undefined);
    this.operations = new Float64Array(places.length);
    this.smallFrom = regions.findLast(({ owner }) => owner.bytes > SMALL_BYTES)?.to ?? 0;
    this.pageShift = Math.log2(pageSize);
  }

  /** Counts the references that are still to be made, or with a `sign` of -1 takes them back. */
  countReferences({ addresses, at: from, end }: References, lines: Uint32Array, sign: 1 | -1): void {
    const { pageShift } = this;
    for (let at = from; at < end; at++) {
      const site = this.siteOf(lines[at], addresses[at]);
      const page = addresses[at] >>> pageShift;
      site.references += sign;
      if (page !== site.latestPage) site.pageChanges += sign;
      site.latestPage = page;
    }
  }

  countFault(line: number, address: number, faults: number, stalledNs: number): void {
    const site = this.siteOf(line, address);
    site.faults += faults;
    site.stalledNs += stalledNs;
  }

  countOperations(byLine: Float64Array): void {
    for (const [line, count] of byLine.entries()) this.operations[line] += count;
  }

  tables(operationNs: number, referenceNs: number): Required<Omit<ProgramTables, 'outputs'>> {
    const { program, places, sites, operations } = this;
    const sitesByLine = new Map(groupBy(sites, ({ line }) => String(line)).map((group) => [group[0].line, group]));
    // A file that is included twice has two places for each of its lines.
    const lines = groupBy([...places.keys()], (index) => `${places[index].file}:${places[index].line}`).map(
      (indexes) => {
        const { file, line, text } = places[indexes[0]];
        const own = indexes.flatMap((index) => sitesByLine.get(index) ?? []);
        const counts = countsOf(own);
        const computeNs = indexes.reduce((total, index) => total + operations[index] * operationNs, 0);
        const cpuUs = Math.round(computeNs + counts.references * referenceNs) / 1000;
        return { own, row: { file, line, text: abbreviate(text.trim().replace(/[ \t]+/g, ' ')), ...counts, cpuUs } };
      },
    );
    const byVariable = (all: readonly Site[]) => groupBy(all, ({ region }) => region.owner.name);
    const variables = byVariable(sites).map((group) => {
      const { name: variable, bytes } = group[0].region.owner;
      return { program, variable, bytes, ...countsOf(group) };
    });
    const accesses = lines.flatMap(({ own, row: { file, line } }) =>
      byVariable(own).map((group) => {
        const variable = group[0].region.owner.name;
        return {
          program,
          variable,
          file,
          line,
          ...countsOf(group),
          pageChanges: Math.max(0, sum(group, 'pageChanges')),
        };
      }),
    );
    const reached = lines.map(({ row }) => row).filter(({ references, cpuUs }) => references + cpuUs > 0);
    return {
      variables: largest(variables, ({ references }) => references),
      lines: largest(reached, ({ cpuUs, stalledUs }) => cpuUs + stalledUs),
      accesses: largest(accesses, ({ references }) => references),
    };
  }

  private siteOf(line: number, address: number): Site {
    const slot =
      (Math.imul(line, SLOTS_APART) + (address >>> (address < this.smallFrom ? 12 : 2))) & (CACHED_SITES - 1);
    const cached = this.cache[slot];
    if (cached !== undefined && cached.line === line && address >= cached.from && address < cached.to) return cached;
    const site = this.findSite(line, address);
    this.cache[slot] = site;
    return site;
  }

  private findSite(line: number, address: number): Site {
    for (let site = this.firstSites[line]; site; site = site.next)
      if (address >= site.from && address < site.to) return site;
    const { regions } = this;
    const region = regions[binarySearch(0, regions.length, (index) => regions[index].to > address)];
    const site = new Site(region, line, this.firstSites[line]);
    this.firstSites[line] = site;
    this.sites.push(site);
    return site;
  }
}
