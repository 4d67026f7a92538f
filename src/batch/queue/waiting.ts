// Which workers can make a batch's runs, and what to say when none can.

import { countOf } from '../../base/units.ts';
import { BUILD } from '../../results/provenance.ts';
import { type Demand, hasModules, type Offer } from './messages.ts';

type Needs = Pick<Demand, 'modules'>;

export const shortHash = (hash: string): string => hash.slice(0, 12);

const hasOurCode = ({ code }: Offer): boolean => code === BUILD.code;

/** How many such runs the workers can make at once. */
export function slotsFor(needs: Needs, offers: readonly Offer[]): number {
  const fitting = offers.filter((offer) => hasOurCode(offer) && hasModules(offer, needs));
  return fitting.reduce((sum, { slots }) => sum + slots, 0);
}

/** Undefined if some worker can make such runs. */
export function whyWaiting(needs: Needs, offers: readonly Offer[]): string | undefined {
  if (slotsFor(needs, offers) > 0) return undefined;
  if (offers.length === 0) return 'no worker is on the queue; start one with kreplay worker';
  if (!offers.some(hasOurCode)) {
    const codes = [...new Set(offers.map(({ code }) => shortHash(code)))].sort().join(', ');
    return `the queue has only ${countOf(offers.length, 'worker')} with another kreplay (code ${codes}); this one's is ${shortHash(BUILD.code)}`;
  }
  const modules = needs.modules.map(({ label, hash }) => `${label} (${shortHash(hash)})`).join(' and ');
  return `no worker with this kreplay has ${modules}; give one the same code with --policy`;
}
