// Writes the synthetic workload extent-churn: node workloads/record/extent-churn.mjs [SEED] | gzip -9n > workloads/extent-churn.csv.gz
// A driver maps transfers into a window of 1,024 pages. Each has from 1 to 32 pages, and they end in any order.

const WINDOW_PAGES = 1024;
/** A transfer begins only while the driver would then ask for no more than this share of the window in all. */
const LOAD = 0.85;
const REQUESTS = 2000;

let state = Number(process.argv[2] ?? 1);
function below(bound) {
  state = (state * 48271) % 2147483647;
  return Math.floor((state / 2147483647) * bound);
}

const rows = ['pid,op,path,region,size', `1,extentcreate,dma,,${WINDOW_PAGES}`];
const live = [];
let livePages = 0;
for (let region = 1; region <= REQUESTS; region++) {
  const pages = 1 + below(32);
  while (livePages + pages > LOAD * WINDOW_PAGES) {
    const [ended] = live.splice(below(live.length), 1);
    livePages -= ended.pages;
    rows.push(`1,extentfree,dma,${ended.region},`);
  }
  rows.push(`1,extentalloc,dma,${region},${pages}`);
  live.push({ region, pages });
  livePages += pages;
}
console.log([...rows, '1,extentdestroy,dma,,'].join('\n'));
